#include "io/formats/read.hpp"

#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <filesystem>

#include "core/checks.hpp"
#include "io/arrays/field.hpp"
#include "io/formats/classic_netcdf.hpp"
#include "io/formats/feature_types.hpp"
#include "io/formats/hdf5_formats.hpp"
#include "io/formats/text_formats.hpp"
#include "io/loading.hpp"

namespace spca {
namespace {

enum class Container { hdf5, classic_netcdf, npy, text, folder };

/// Formats that are often met and that we do not read, with the way out.
void refuse_known_strangers(const std::string& path, std::string_view start) {
  using namespace std::string_view_literals;
  constexpr std::array<std::pair<std::string_view, const char*>, 15> kStrangers{{
      {"MATLAB 5", "an older MATLAB file; save it again with save(name, '-v7.3')"},
      {"MATLAB 7.3", "a MATLAB file that is cut short or compressed"},
      {"CDF\x01", "a compressed netCDF file; unpack it first"},
      {"CDF\x02", "a compressed netCDF file; unpack it first"},
      {"CDF\x05", "a compressed netCDF file; unpack it first"},
      {"\x89HDF", "a compressed HDF5 file; gunzip it first"},
      {"\x93NUMPY", "a compressed NumPy file; gunzip it first"},
      {"PK\x03\x04", "a zip archive, as .xlsx and .npz files are; save the table as CSV, or unpack it"},
      {"\xD0\xCF\x11\xE0", "an Excel file; save the table as CSV"},
      {"BZh9", "packed with bzip2; unpack it first"},
      {"\xFD\x37zXZ", "packed with xz; unpack it first"},
      {"\x28\xB5\x2F\xFD", "packed with zstd; unpack it first"},
      {"PAR1\x15", "a Parquet file; write it as CSV or HDF5"},
      {"X\n\0\0"sv, "an R object; write it with write.csv or Matrix::writeMM"},
      {"RDX3\n", "an R workspace; write the matrix with write.csv or Matrix::writeMM"},
  }};
  for (const auto& [mark, what] : kStrangers) {
    if (start.starts_with(mark)) refuse("{} is {}", path, what);
  }
}

Container recognize(const std::string& path) {
  require_readable(path);
  if (std::filesystem::is_directory(path)) return Container::folder;
  if (!std::filesystem::is_regular_file(path))
    refuse("{} is not a plain file, and the input is read twice; save it first", path);
  if (h5::Node::is_hdf5(path)) return Container::hdf5;
  const TextSource text(path);
  const std::string start = first_bytes(text, 16);
  if (start.starts_with("\x93NUMPY") && text.is_plain_file) return Container::npy;
  if (is_classic_netcdf(start) && text.is_plain_file) return Container::classic_netcdf;
  refuse_known_strangers(path, start);
  return Container::text;
}

FileMatrix locate_hdf5(const std::string& path, const ReadOptions& options) {
  const h5::Node root = h5::Node::open(path);
  for (const auto locate : {locate_anndata, locate_tenx_hdf5, locate_loom, locate_matlab}) {
    if (std::optional<Hdf5Matrix> matrix = locate(root, options)) return to_file_matrix(*matrix);
  }
  return open_plain_hdf5(root, options);
}

/// For a format that rank 0 alone parses. It gives nothing if the file is of another.
std::optional<FileMatrix> locate_on_root(const Communicator& comm,
                                         const std::function<std::optional<FileMatrix>()>& survey) {
  std::optional<FileMatrix> matrix;
  comm.agree_on_root([&] { matrix = survey(); });
  if (!comm.any(matrix.has_value())) return std::nullopt;
  if (!matrix) matrix = FileMatrix{.values = EntrySource()};
  comm.broadcast(std::get<EntrySource>(matrix->values).sparse_entries);
  share_outline(comm, *matrix);
  return matrix;
}

/// Only rank 0's `text` counts.
FileMatrix locate_in_text(const Communicator& comm, const TextSource& text, const ReadOptions& options) {
  const auto survey_entries = [&] {
    std::optional<FileMatrix> matrix = survey_matrix_market(text);
    if (!matrix) return survey_bag_of_words(text);
    const std::optional<FileMatrix> named = options.known_layouts ? survey_tenx_matrix(text.name) : std::nullopt;
    return named ? named : matrix;
  };
  if (std::optional<FileMatrix> matrix = locate_on_root(comm, survey_entries)) return std::move(*matrix);
  return survey_table(comm, text, options, [&](const TextSource& source) {
    const std::optional<TableFrame> frame = frame_of_gct(source);
    return frame ? *frame : frame_of_geo_series(source).value_or(TableFrame());
  });
}

FileMatrix locate_as_stored(const Communicator& comm, const std::string& path, const ReadOptions& options) {
  Container container{};
  comm.agree_on_root([&] { container = recognize(path); });
  comm.broadcast(container);
  const auto on_every_rank = [&](const std::function<FileMatrix()>& locate) {
    FileMatrix matrix;
    comm.agree([&] { matrix = locate(); });
    return matrix;
  };
  if (container == Container::hdf5) return on_every_rank([&] { return locate_hdf5(path, options); });
  if (container == Container::classic_netcdf) return on_every_rank([&] { return open_classic_netcdf(path, options); });
  if (!options.dataset.empty())
    refuse("`dataset` chooses among a file's matrices, and {} holds only one; leave it out", path);
  if (container == Container::npy) return on_every_rank([&] { return open_npy(path); });
  if (container == Container::folder)
    return locate_on_root(comm, [&] { return survey_tenx_folder(Folder::on_disk(path)); }).value();
  return locate_in_text(comm, path, options);
}

}  // namespace

void require_readable(const std::string& path) {
  if (access(path.c_str(), R_OK) != 0) refuse("cannot read {}: {}", path, std::strerror(errno));
}

FileMatrix locate_matrix(const Communicator& comm, const std::string& path, const ReadOptions& options) {
  FileMatrix matrix = locate_as_stored(comm, path, options);
  comm.agree_on_root([&] {
    Axis& features = matrix.samples_in == SamplesIn::rows ? matrix.columns : matrix.rows;
    if (options.samples_in.value_or(matrix.samples_in) == matrix.samples_in)
      std::ranges::move(doubt_other_features(features.annotations), std::back_inserter(features.doubts));
  });
  matrix.samples_in = options.samples_in.value_or(matrix.samples_in);
  return matrix;
}

Dataset read_dataset(const Communicator& comm, const std::string& path, const ReadOptions& options,
                     const Names& wanted_variables) {
  FileMatrix matrix = locate_matrix(comm, path, options);
  leave_out_empty_cells(comm, matrix, wanted_variables);
  return load_matrix(comm, matrix, choose_part(comm, matrix, options.selection, wanted_variables));
}

}  // namespace spca
