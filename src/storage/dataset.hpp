#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/text.hpp"
#include "parallel/partition.hpp"
#include "spca/data/options.hpp"
#include "storage/sample_names.hpp"
#include "storage/sample_stream.hpp"
#include "storage/storage.hpp"

namespace spca {

/// A value for each sample, as text. A missing one is empty.
struct Annotation {
  Names values;
  bool is_categorical = false;  ///< The file says so, even if the values look like numbers.
};

/// What the input can still be asked for. The core only carries it.
struct Origin;

/// A samples × variables matrix as it was read, spread over the ranks, or one that is left in its file.
struct Dataset {
  Communicator comm;
  Partition partition;
  std::shared_ptr<const Storage> storage;
  bool has_variable_names = false;
  Names variable_names;  ///< Of this rank's variables.
  SampleNames sample_names;
  std::string format;
  std::string path_in_file;  ///< Of the matrix, if the file is HDF5.
  Names warnings;
  Source source = {};
  Names notices = {};  ///< What was recognised in the file, and left out.
  /// In place of the storage, for a matrix that is left in its file.
  std::shared_ptr<const SampleStream> stream = {};
  std::optional<Variants> variants = {};      ///< Set on every rank for a file of genotypes, which has no stream.
  std::shared_ptr<const Origin> origin = {};  ///< Null if there is nothing more to read.
  /// If the missing values have been filled already: the share that was missing in each of this rank's variables.
  std::optional<Vector> filled_shares = {};

  Index samples() const { return storage ? storage->rows() : stream->samples(); }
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
