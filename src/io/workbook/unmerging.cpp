#include "io/workbook/unmerging.hpp"

#include <limits>

namespace spca {

Unmerger::Unmerger(const std::vector<MergedCells>& merged, std::function<void(const SheetCell&)> visit)
    : visit_(std::move(visit)) {
  for (const MergedCells& cells : merged) by_first_.emplace(Place{cells.top, cells.left}, cells);
}

void Unmerger::queue_after(Place place, Copy copy) {
  place =
      place.second < copy.over.right ? Place{place.first, place.second + 1} : Place{place.first + 1, copy.over.left};
  if (place.first <= copy.over.bottom) waiting_.emplace(place, std::move(copy));
}

void Unmerger::copy_up_to(Place end) {
  while (!waiting_.empty() && waiting_.begin()->first <= end) {
    auto next = waiting_.extract(waiting_.begin());
    if (next.key() < end) visit_({next.key().first, next.key().second, next.mapped().kind, false, next.mapped().text});
    queue_after(next.key(), std::move(next.mapped()));
  }
}

void Unmerger::take(const SheetCell& cell) {
  const Place place{cell.row, cell.column};
  copy_up_to(place);
  visit_(cell);
  const auto found = by_first_.find(place);
  if (found == by_first_.end()) return;
  Copy copy{found->second, cell.kind, std::string(cell.text)};
  if (cell.kind != SheetCell::Kind::number) copy.over.right = copy.over.left;
  queue_after(place, std::move(copy));
}

void Unmerger::finish() { copy_up_to({std::numeric_limits<Index>::max(), 0}); }

}  // namespace spca
