#pragma once

#include "data/prepare.hpp"
#include "io/hdf5.hpp"
#include "spca/methods/result.hpp"

namespace spca {

/// Where a matrix came from.
struct Source {
  std::string path;
  ReadOptions options;
};

/// How a file was made.
struct RunRecord {
  std::string command;
  double read_seconds = 0;
  double solve_seconds = 0;
  Source source;
};

inline constexpr const char* kResultFormat = "spca-result";
inline constexpr const char* kPathFormat = "spca-path";

/// A path has the layout of a result, with a row for each cardinality.
void write_result(const std::string& path, const std::string& format, const Dataset& data, const PreparedData& prepared,
                  const Result& result, const RunRecord& record);

/// Opens a file of ours, and refuses another kind or a later version. For one process.
h5::Node open_spca_file(const std::string& path, const std::string& format);

/// The input of a stored result. For one process.
Source stored_source(const h5::Node& root);

/// What was done to the data of a stored result. Collective.
Preprocessing stored_preprocessing(const Communicator& comm, const std::string& path);

/// A stored result, laid over the variables of some data.
struct StoredModel {
  Standardization standardization;
  std::vector<SparseVector> loadings;
  Indices requested_cardinalities = {};  ///< Empty if the file has none.
};

/// Variables are matched by name where both sides have unique names, and otherwise by position. Collective.
StoredModel read_model(const std::string& path, const Dataset& data);

}  // namespace spca
