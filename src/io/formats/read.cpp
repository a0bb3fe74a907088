#include "io/formats/read.hpp"

#include <unistd.h>
#include <zlib.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <filesystem>

#include "core/checks.hpp"
#include "io/formats/hdf5_formats.hpp"
#include "io/formats/text_formats.hpp"

namespace spca {
namespace {

enum class Container { hdf5, npy, text, folder };

/// Formats that are often met and that we do not read, with the way out.
void refuse_known_strangers(const std::string& path, std::string_view start) {
  using namespace std::string_view_literals;
  constexpr std::array<std::pair<std::string_view, const char*>, 14> kStrangers{{
      {"MATLAB 5", "an older MATLAB file; save it again with save(name, '-v7.3')"},
      {"MATLAB 7.3", "a MATLAB file that is cut short or compressed"},
      {"CDF\x01", "a classic netCDF file; convert it with nccopy -k nc4"},
      {"CDF\x02", "a classic netCDF file; convert it with nccopy -k nc4"},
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
  const std::unique_ptr<gzFile_s, int (*)(gzFile)> file(gzopen(path.c_str(), "rb"), gzclose);
  std::string start(16, '\0');
  start.resize(std::max(gzread(file.get(), start.data(), start.size()), 0));
  if (start.starts_with("\x93NUMPY") && gzdirect(file.get()) == 1) return Container::npy;
  refuse_known_strangers(path, start);
  return Container::text;
}

Hdf5Matrix locate_hdf5(const std::string& path, const ReadOptions& options) {
  const h5::Node root = h5::Node::open(path);
  for (const auto locate : {locate_anndata, locate_tenx_hdf5, locate_loom, locate_matlab}) {
    if (std::optional<Hdf5Matrix> matrix = locate(root, options)) return std::move(*matrix);
  }
  return locate_plain_hdf5(root, options);
}

TextMatrix survey_text(const std::string& path, const ReadOptions& options) {
  std::optional<TextMatrix> matrix = survey_matrix_market(path);
  if (!matrix) matrix = survey_gct(path, options);
  if (!matrix) matrix = survey_geo_series(path, options);
  if (!matrix) matrix = survey_bag_of_words(path);
  return matrix ? std::move(*matrix) : survey_table(path, options);
}

}  // namespace

void require_readable(const std::string& path) {
  if (access(path.c_str(), R_OK) != 0) refuse("cannot read {}: {}", path, std::strerror(errno));
}

Dataset read_dataset(const Communicator& comm, const std::string& path, const ReadOptions& options) {
  Container container{};
  comm.agree_on_root([&] { container = recognize(path); });
  comm.broadcast(container);
  if (container == Container::hdf5) {
    Hdf5Matrix matrix;
    comm.agree([&] { matrix = locate_hdf5(path, options); });
    matrix.samples_in = options.samples_in.value_or(matrix.samples_in);
    return load_matrix(comm, matrix);
  }
  if (!options.dataset.empty()) refuse("`dataset` chooses within an HDF5 file, and {} is none; leave it out", path);
  if (container == Container::npy) {
    DenseSource source;
    comm.agree([&] { source = open_npy(path, options.samples_in.value_or(SamplesIn::rows)); });
    Dataset data = load_dense(comm, source);
    data.format = "NumPy";
    return data;
  }
  TextMatrix matrix;
  comm.agree_on_root(
      [&] { matrix = container == Container::folder ? survey_tenx_folder(path) : survey_text(path, options); });
  matrix.samples_in = options.samples_in.value_or(matrix.samples_in);
  return load_text(comm, std::move(matrix));
}

}  // namespace spca
