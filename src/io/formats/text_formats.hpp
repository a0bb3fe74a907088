#pragma once

#include "io/loading.hpp"
#include "io/text/text_matrix.hpp"

// Each format outside HDF5 surveys a file, or says that the file is not its own. None communicates.
namespace spca {

std::optional<TextMatrix> survey_matrix_market(const std::string& path);
std::optional<TextMatrix> survey_bag_of_words(const std::string& path);
std::optional<TextMatrix> survey_gct(const std::string& path, const ReadOptions& options);
std::optional<TextMatrix> survey_geo_series(const std::string& path, const ReadOptions& options);
TextMatrix survey_tenx_folder(const std::string& folder);

/// The files of a folder that may be its matrix or its lists of names.
Names tenx_folder_members(const std::string& folder);
/// Where the words of the bag of words `path` may be; empty if it is not named like one.
Names vocabulary_paths(const std::string& path);

/// What a format that wraps a table knows of it.
struct TableFrame {
  Index lines_before = 0;
  Index metadata_rows = 0;     ///< After the header.
  Index metadata_columns = 0;  ///< After the row names.
  std::string end_mark = {};   ///< In lower case: the start of the line that must follow the table.
  bool is_labelled = false;    ///< It has a header and row names, and every other column is numeric.
};

/// CSV and its kin.
TextMatrix survey_table(const std::string& path, const ReadOptions& options, const TableFrame& frame = {});

DenseSource open_npy(const std::string& path, SamplesIn samples_in);

}  // namespace spca
