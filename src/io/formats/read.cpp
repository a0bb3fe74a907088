#include "io/formats/read.hpp"

#include <array>
#include <filesystem>

#include "core/checks.hpp"
#include "io/formats/archive_members.hpp"
#include "io/formats/feature_types.hpp"
#include "io/formats/formats.hpp"
#include "io/formats/hdf5_formats.hpp"
#include "io/workbook/sheet_text.hpp"

namespace spca {
namespace {

enum class Container { hdf5, classic_netcdf, npy, text, folder, archive, zarr, parquet };

/// Enough to reach the mark of a tar archive.
constexpr Index kMagicBytes = 512;

/// Formats that are often met and that we do not read, with the way out.
void refuse_unsupported_format(const std::string& path, std::string_view start) {
  using namespace std::string_view_literals;
  constexpr auto kUnsupported = std::to_array<std::pair<std::string_view, const char*>>({
      {"MATLAB 5", "an older MATLAB file; save it again with save(name, '-v7.3')"},
      {"MATLAB 7.3", "a MATLAB file that is cut short or compressed"},
      {"CDF\x01", "a compressed netCDF file; unpack it first"},
      {"CDF\x02", "a compressed netCDF file; unpack it first"},
      {"CDF\x05", "a compressed netCDF file; unpack it first"},
      {"\x89HDF", "a compressed HDF5 file; unpack it first"},
      {"\x93NUMPY", "a compressed NumPy file; unpack it first"},
      {"PAR1\x15", "a compressed Parquet file; unpack it first"},
      {"\xD0\xCF\x11\xE0",
       "an older Excel file (.xls), or one with a password; save it as .xlsx without one, or as CSV"},
      {"X\n\0\0"sv, "an R object; write it with write.csv or Matrix::writeMM"},
      {"RDX3\n", "an R workspace; write the matrix with write.csv or Matrix::writeMM"},
  });
  for (const auto& [mark, what] : kUnsupported) {
    if (start.starts_with(mark)) refuse("{} is {}", path, what);
  }
  if (start.starts_with('{') &&
      (path.ends_with(".biom") || start.find("Biological Observation Matrix") != std::string_view::npos))
    refuse("{0} is a BIOM 1 file; convert it with biom convert -i {0} -o table.tsv --to-tsv", path);
  if (archive_kind_of(start) || compression_of(start) != Compression::none)
    refuse("{} is packed in more layers than spca opens; unpack it first", path);
}

Container recognize(const std::string& path) {
  require_readable(path);
  if (std::filesystem::is_directory(path))
    return is_zarr_store(path) ? Container::zarr : parquet_parts(path).empty() ? Container::folder : Container::parquet;
  if (!std::filesystem::is_regular_file(path))
    refuse("{} is not a plain file, and the input is read twice; save it first", path);
  const TextSource text(path);
  const std::string start = first_bytes(text, kMagicBytes);
  // HDF5 would take a tar archive for its first member.
  if (archive_kind_of(start)) return Container::archive;
  if (h5::Node::is_hdf5(path)) return Container::hdf5;
  if (start.starts_with("PAR1\x15") && text.is_plain_file) return Container::parquet;
  if (start.starts_with("\x93NUMPY") && text.is_plain_file) return Container::npy;
  if (is_classic_netcdf(start) && text.is_plain_file) return Container::classic_netcdf;
  refuse_unsupported_format(path, start);
  return Container::text;
}

FileMatrix locate_hdf5(const std::string& path, const ReadOptions& options) {
  const h5::Node root = h5::Node::open(path);
  for (const auto locate : {locate_anndata, locate_tenx_hdf5, locate_loom, locate_biom, locate_matlab}) {
    if (std::optional<Hdf5Matrix> matrix = locate(root, options)) return to_file_matrix(*matrix);
  }
  return open_plain_hdf5(root, options);
}

/// For a format that rank 0 alone parses. It gives nothing if the file is of another.
std::optional<FileMatrix> locate_on_root(const Communicator& comm,
                                         const std::function<std::optional<FileMatrix>()>& survey) {
  std::optional<FileMatrix> matrix;
  comm.agree_on_root([&] { matrix = survey(); });
  if (!comm.allreduce_or(matrix.has_value())) return std::nullopt;
  if (!matrix) matrix = FileMatrix{.values = EntrySource()};
  comm.bcast(std::get<EntrySource>(matrix->values).sparse_entries);
  share_outline(comm, *matrix);
  return matrix;
}

/// Only rank 0's `text` counts.
FileMatrix locate_in_text(const Communicator& comm, const TextSource& text, const ReadOptions& options) {
  const auto survey_entries = [&] {
    std::optional<FileMatrix> matrix = survey_matrix_market(text);
    if (!matrix) return survey_bag_of_words(text);
    if (!options.known_layouts) return matrix;
    const Folder folder = Folder::around(text.name);
    if (std::optional<FileMatrix> named = survey_tenx_matrix(folder, text.name)) return named;
    name_by_lists_beside(folder, text.name, *matrix);
    return matrix;
  };
  if (std::optional<FileMatrix> matrix = locate_on_root(comm, survey_entries)) return std::move(*matrix);
  return survey_table(comm, text, options, [&](const TextSource& source) {
    const std::optional<TableFrame> frame = frame_of_gct(source);
    return frame ? *frame : frame_of_geo_series(source).value_or(TableFrame());
  });
}

FileMatrix locate_in_sheet(const Communicator& comm, const std::optional<SheetText>& sheet, ReadOptions options) {
  options.separator = '\t';
  if (sheet) options.decimal_mark = sheet->decimal_mark;
  comm.bcast(options.decimal_mark);
  const bool is_told_of_names = options.row_names.has_value();
  if (sheet) take_types(*sheet, options);
  FileMatrix matrix = survey_table(comm, sheet ? sheet->text : TextSource("", 0, nullptr), options,
                                   [](const TextSource& /*source*/) { return TableFrame(); });
  matrix.format = "Excel";
  if (sheet) {
    matrix.path_in_file = sheet->sheet;
    leave_out_text(*sheet, is_told_of_names, options, matrix);
    matrix.warnings.insert(matrix.warnings.begin(), sheet->warnings.begin(), sheet->warnings.end());
  }
  comm.bcast(matrix.path_in_file);
  return matrix;
}

/// Rank 0 alone opens it.
FileMatrix locate_in_archive(const Communicator& comm, const std::string& path, const ReadOptions& options) {
  std::optional<SheetText> sheet;
  std::string member;
  TextSource text("", 0, nullptr);
  std::optional<FileMatrix> matrix = locate_on_root(comm, [&]() -> std::optional<FileMatrix> {
    const std::optional<ArchiveKind> kind = archive_kind_of(first_bytes(path, kMagicBytes));
    if (!kind) refuse("{} changed while it was read", path);
    const Archive archive(path, *kind);
    if (std::optional<Workbook> book = Workbook::in(archive)) {
      sheet = open_sheet(std::move(*book), options);
      return std::nullopt;
    }
    const Folder folder = folder_in(archive);
    member = choose_member(folder, options.dataset);
    text = folder.open(member);
    refuse_unsupported_format(text.name, first_bytes(text, kMagicBytes));
    return options.known_layouts ? survey_tenx_matrix(folder, member) : std::nullopt;
  });
  if (comm.allreduce_or(sheet.has_value())) return locate_in_sheet(comm, sheet, options);
  FileMatrix found = matrix ? std::move(*matrix) : locate_in_text(comm, text, options);
  comm.bcast(member);
  found.path_in_file = member;
  return found;
}

FileMatrix locate_as_stored(const Communicator& comm, const std::string& path, const ReadOptions& options) {
  Container container{};
  comm.agree_on_root([&] { container = recognize(path); });
  comm.bcast(container);
  const auto on_every_rank = [&](const std::function<FileMatrix()>& locate) {
    FileMatrix matrix;
    comm.agree([&] { matrix = locate(); });
    return matrix;
  };
  if (container == Container::hdf5) return on_every_rank([&] { return locate_hdf5(path, options); });
  if (container == Container::classic_netcdf) return on_every_rank([&] { return open_classic_netcdf(path, options); });
  if (container == Container::zarr) return on_every_rank([&] { return open_zarr_store(path, options); });
  if (container == Container::archive) return locate_in_archive(comm, path, options);
  if (!options.dataset.empty())
    refuse("`dataset` chooses among a file's matrices, and {} holds only one; leave it out", path);
  if (container == Container::npy) return on_every_rank([&] { return open_npy(path); });
  if (container == Container::parquet)
    return on_every_rank([&] { return open_parquet(path, options, comm.is_root()); });
  if (container == Container::folder)
    return locate_on_root(comm, [&] { return survey_tenx_folder(Folder::on_disk(path)); }).value();
  return locate_in_text(comm, path, options);
}

}  // namespace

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

}  // namespace spca
