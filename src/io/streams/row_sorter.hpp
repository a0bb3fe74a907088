#pragma once

#include <vector>

#include "storage/sample_stream.hpp"

namespace spca {

/// Without branches, so that it is vectorised.
inline bool rises_strictly(std::span<const std::int32_t> variables) {
  int falls = 0;
  for (std::size_t i = 1; i < variables.size(); ++i) falls |= static_cast<int>(variables[i] <= variables[i - 1]);
  return falls == 0;
}

/// Brings rows into the form that a stream promises. It keeps its working memory from row to row.
class RowSorter {
 public:
  /// Sorts each row by variable, and sums repeats in the order in which they came. No variable is negative.
  void sort(SampleRows& rows);

 private:
  struct Item {
    std::int32_t variable;
    double value;
  };

  /// Returns how many entries are left.
  Index sort_row(std::span<std::int32_t> variables, std::span<double> values);
  void sort_items();

  std::vector<Item> items_;
  std::vector<Item> spare_;
};

}  // namespace spca
