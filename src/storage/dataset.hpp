#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/text.hpp"
#include "parallel/partition.hpp"
#include "spca/data/options.hpp"
#include "storage/storage.hpp"

namespace spca {

/// A samples × variables matrix as it was read, spread over the ranks.
struct Dataset {
  Communicator comm;
  Partition partition;
  std::shared_ptr<const Storage> storage;
  bool has_variable_names = false;
  Names variable_names;  ///< Of this rank's variables.
  Names sample_names;    ///< All or none.
  std::string format;
  std::string path_in_file;  ///< Of the matrix, if the file is HDF5.
  Names warnings;
  Source source = {};
  Names notices = {};  ///< What was recognised in the file, and left out.

  Index samples() const { return storage->rows(); }
  Index variables() const { return partition.total(); }

  /// A variable or sample without a name goes by its index.
  std::string name_of(Index own) const;
  std::string sample_name(Index sample) const;
  /// Collective.
  Names names_of(IndexSpan variables) const;
  /// The variable of this name, or of index N for "#N". Refuses an unknown or a repeated name. Collective.
  Index find_variable(const std::string& name) const;
};

struct ValueSummary {
  Index missing = 0;  ///< NaN.
  Index nonzeros = 0;
  double sum = 0;
  double sum_of_squares = 0;
};

/// Over the values that are present. Collective.
ValueSummary summarize_values(const Dataset& data);

}  // namespace spca
