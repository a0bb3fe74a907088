#pragma once

#include <functional>
#include <optional>

#include "spca/data/options.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// A matrix in a text file, as rank 0 has surveyed it. Rows and columns are those of the file.
struct TextMatrix {
  using Emit = std::function<void(Index row, Index column, double value)>;

  std::string format;
  Index rows = 0;
  Index columns = 0;
  std::optional<Index> sparse_entries = {};  ///< At most this many; unset for a dense matrix.
  SamplesIn samples_in = SamplesIn::rows;
  Names row_names = {};
  Names column_names = {};
  Names warnings = {};
  /// Parses the file, and emits each value, within the shape. It may be called more than once.
  std::function<void(const Emit&)> read = {};
};

/// Rank 0 parses, and streams each value to the rank that owns it. Only rank 0's `matrix` counts. Collective.
Dataset load_text(const Communicator& comm, TextMatrix matrix);

/// Refuses a count of values that a file of this size cannot hold.
void check_claim(const std::string& path, double values);

}  // namespace spca
