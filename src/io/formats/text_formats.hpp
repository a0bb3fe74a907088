#pragma once

#include "io/loading.hpp"
#include "io/text/records.hpp"
#include "io/text_matrix.hpp"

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

/// CSV and its kin.
TextMatrix survey_table(const std::string& path, const ReadOptions& options, const TableFrame& frame = {});

DenseSource open_npy(const std::string& path, SamplesIn samples_in);

}  // namespace spca
