#include "io/streams/row_sorter.hpp"

#include <algorithm>
#include <array>
#include <numeric>

namespace spca {

void RowSorter::sort(SampleRows& rows) {
  Index end = 0;
  for (Index row = 0; row < rows.count(); ++row) {
    const Index start = rows.starts[row];
    Index count = rows.starts[row + 1] - start;
    const auto variables = rows.variables.subspan(start, count);
    const auto values = rows.values.subspan(start, count);
    if (!rises_strictly(variables)) count = sort_row(variables, values);
    if (end < start) {
      std::copy(variables.begin(), variables.begin() + count, rows.variables.begin() + end);
      std::copy(values.begin(), values.begin() + count, rows.values.begin() + end);
    }
    rows.starts[row] = end;
    end += count;
  }
  rows.starts.back() = end;
  rows.variables = rows.variables.first(end);
  rows.values = rows.values.first(end);
}

Index RowSorter::sort_row(std::span<std::int32_t> variables, std::span<double> values) {
  // Cell Ranger writes its rows backwards.
  int rises = 0;
  for (std::size_t i = 1; i < variables.size(); ++i) rises |= static_cast<int>(variables[i] >= variables[i - 1]);
  if (rises == 0) {
    std::ranges::reverse(variables);
    std::ranges::reverse(values);
    return std::ssize(variables);
  }
  items_.resize(variables.size());
  for (std::size_t i = 0; i < variables.size(); ++i) items_[i] = {variables[i], values[i]};
  sort_items();
  Index count = 0;
  for (const Item& item : items_) {
    if (count > 0 && variables[count - 1] == item.variable) {
      values[count - 1] += item.value;
    } else {
      variables[count] = item.variable;
      values[count++] = item.value;
    }
  }
  return count;
}

void RowSorter::sort_items() {
  // Below this, insertion costs less than the 256 counters of a radix pass.
  constexpr std::size_t kLeastForRadix = 48;
  if (items_.size() < kLeastForRadix) {
    for (auto item = items_.begin(); item != items_.end(); ++item)
      std::rotate(std::ranges::upper_bound(items_.begin(), item, item->variable, {}, &Item::variable), item, item + 1);
    return;
  }
  std::int32_t bits = 0;
  for (const Item& item : items_) bits |= item.variable;
  spare_.resize(items_.size());
  for (int shift = 0; shift < 32 && (bits >> shift) != 0; shift += 8) {
    std::array<Index, 257> next{};
    for (const Item& item : items_) ++next[((item.variable >> shift) & 255) + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    for (const Item& item : items_) spare_[next[(item.variable >> shift) & 255]++] = item;
    items_.swap(spare_);
  }
}

}  // namespace spca
