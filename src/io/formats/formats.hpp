#pragma once

#include "io/file_matrix.hpp"
#include "io/tables/table.hpp"

// Each format outside HDF5 surveys a file, or says that the file is not its own. None communicates.
namespace spca {

std::optional<FileMatrix> survey_matrix_market(const TextSource& text);
std::optional<FileMatrix> survey_bag_of_words(const TextSource& text);
/// Where the words of the bag of words `path` may be; empty if it is not named like one.
Names vocabulary_paths(const std::string& path);

/// The files of a folder, or of an archive.
struct Folder {
  static Folder on_disk(const std::string& path);
  static Folder around(const std::string& file);

  std::string name;
  Names members;
  std::function<TextSource(const std::string& member)> open;
};

FileMatrix survey_tenx_folder(const Folder& folder);
/// Whether it is named like a 10x matrix, and its lists of names lie beside it.
bool is_tenx_matrix(const Folder& folder, const std::string& member);
std::optional<FileMatrix> survey_tenx_matrix(const Folder& folder, const std::string& member);
/// For any other Matrix Market file: takes the names of the cells and the genes from lists in its folder, which also
/// show which way round it lies.
void name_by_lists_beside(const Folder& folder, const std::string& member, FileMatrix& matrix);
/// The files that reading a 10x folder, or its matrix, may read.
Names tenx_members(const std::string& path);

/// Formats that wrap a table in lines of their own.
std::optional<TableFrame> frame_of_gct(const TextSource& text);
std::optional<TableFrame> frame_of_geo_series(const TextSource& text);

FileMatrix open_npy(const std::string& path);

/// The Parquet files in a folder and below it, in order; none unless it holds nothing else.
Names parquet_parts(const std::string& folder);
/// Finding doubts reads the start of every column, so only the rank that chooses does it.
FileMatrix open_parquet(const std::string& path, const ReadOptions& options, bool finds_doubts);

/// Whether a file that starts so is in the format CDF-1, CDF-2 or CDF-5.
bool is_classic_netcdf(std::string_view start);
/// For a regular file.
FileMatrix open_classic_netcdf(const std::string& path, const ReadOptions& options);

bool is_zarr_store(const std::string& path);
/// AnnData's matrix, or a plain array of two dimensions.
FileMatrix open_zarr_store(const std::string& path, const ReadOptions& options);
/// Every file within it; none if `path` is no store.
Names files_in_zarr_store(const std::string& path);

/// Refuses a count of values that the text is too short for: each takes at least two bytes.
inline void check_claim(const TextSource& text, double values) {
  if (2 * values > text.most_bytes + 1) {
    refuse("the header of {} claims {:.0f} values, more than the file can hold; it is cut short or damaged", text.name,
           values);
  }
}

}  // namespace spca
