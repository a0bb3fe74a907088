#pragma once

#include <map>

#include "io/workbook/cell_reader.hpp"

namespace spca {

/// Passes on a sheet's cells in order, with a copy of a merged cell in each place that it covers. A text is copied only
/// downwards, since across the columns it is a title.
class Unmerger {
 public:
  Unmerger(const std::vector<MergedCells>& merged, std::function<void(const SheetCell&)> visit);

  void take(const SheetCell& cell);
  /// After the last cell.
  void finish();

 private:
  using Place = std::pair<Index, Index>;
  struct Copy {
    MergedCells over;
    SheetCell::Kind kind;
    std::string text;
  };

  void queue_after(Place place, Copy copy);
  /// Up to a place that has a cell of its own.
  void copy_up_to(Place end);

  std::map<Place, MergedCells> by_first_;
  std::map<Place, Copy> waiting_;  ///< By the place that each covers next.
  std::function<void(const SheetCell&)> visit_;
};

}  // namespace spca
