#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "storage/coded_storage.hpp"

namespace spca {
namespace {

/// With this many rows, a block's table and 16 lanes of x about fill a second-level cache.
constexpr Index kMostBlockRows = 2048;
constexpr std::size_t kMostCodes = CodedStorage::kMostColumns;

std::size_t hash_of(double value) {
  // Whole numbers differ only in their high bits, so those are folded down before the product mixes them.
  const auto bits = std::bit_cast<std::uint64_t>(value);
  return (bits ^ bits >> 32U) * std::uint64_t{0x9E3779B97F4A7C15} >> 40U;
}

/// New codes for a table that is in order of row: first each row's smallest value, then each row's second, and so on.
/// Small counts are the commonest, so most look-ups then fall in a few short runs, and move through them in order.
std::vector<std::uint16_t> codes_by_rank(std::span<const kernels::Symbol> table) {
  Indices order = index_range(std::ssize(table));
  Indices ranks(table.size());
  Indices starts(table.size() + 1);
  for (auto first = order.begin(); first != order.end();) {
    const auto last =
        std::find_if(first, order.end(), [&](Index code) { return table[code].row != table[*first].row; });
    std::sort(first, last, [&](Index a, Index b) { return table[a].value < table[b].value; });
    for (Index rank = 0; first != last; ++first, ++rank) {
      ranks[*first] = rank;
      ++starts[rank + 1];
    }
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<std::uint16_t> codes;
  for (const Index rank : ranks) codes.push_back(static_cast<std::uint16_t>(starts[rank]++));
  return codes;
}

/// Over all the rows of a block, zeros included.
kernels::Moments block_moments(const kernels::CodedView& view, Index column, Index rows) {
  const std::span<const std::uint16_t> codes = view.column(column);
  const auto zeros = static_cast<double>(rows - std::ssize(codes));
  const double origin = zeros > 0 ? 0 : view.table[codes[0]].value;
  double minimum = origin;
  double maximum = origin;
  double total = 0;
  for (const std::uint16_t code : codes) {
    const double value = view.table[code].value;
    minimum = std::min(minimum, value);
    maximum = std::max(maximum, value);
    total += value - origin;
  }
  const double mean = origin + total / static_cast<double>(rows);
  const double range = maximum - minimum;
  if (!(range > 0)) return {minimum, maximum, mean, 0};
  const double inverse = 1 / range;
  double squares = zeros > 0 ? zeros * square(mean * inverse) : 0;
  for (const std::uint16_t code : codes) squares += square((view.table[code].value - mean) * inverse);
  return {minimum, maximum, mean, range * std::sqrt(squares)};
}

/// The squared deviations of two parts add, with (difference of the means)² · n₁n₂ / (n₁ + n₂).
kernels::Moments joined_moments(const kernels::Moments& a, Index a_rows, const kernels::Moments& b, Index b_rows) {
  if (a_rows == 0) return b;
  const double share = static_cast<double>(b_rows) / static_cast<double>(a_rows + b_rows);
  const double step = b.mean - a.mean;
  return {std::min(a.minimum, b.minimum), std::max(a.maximum, b.maximum), a.mean + share * step,
          std::hypot(a.deviation, b.deviation, step * std::sqrt(share * static_cast<double>(a_rows)))};
}

}  // namespace

CodedStorage::Builder::Builder(Index rows, Index columns)
    : rows_(rows), contents_{{}, std::vector<kernels::Moments>(columns), Indices(columns)}, counts_(columns) {
  if (columns > kMostColumns) throw std::length_error("too many columns for a coded storage");
}

void CodedStorage::Builder::add_row(std::span<const std::int32_t> columns, std::span<const double> values) {
  if (open_rows_ == kMostBlockRows || table_.size() + values.size() > kMostCodes) close_block();
  if (pending_.size() < pending_count_ + values.size()) pending_.resize(2 * (pending_count_ + values.size()));
  Pending* next = pending_.data() + pending_count_;
  // At least twice the values, so that a free slot is always near.
  const std::size_t slot_count = std::size_t{1} << std::bit_width(2 * values.size());
  if (slots_.size() < slot_count) slots_.resize(slot_count);
  Slot* slots = slots_.data();
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double value = values[i];
    if (value == 0) continue;
    std::size_t slot = hash_of(value) % slot_count;
    while (std::bit_cast<std::uint64_t>(slots[slot].value) != std::bit_cast<std::uint64_t>(value)) {
      if (slots[slot].value == 0) {
        slots[slot] = {value, static_cast<std::uint16_t>(table_.size())};
        table_.push_back({value, static_cast<std::uint16_t>(open_rows_)});
        taken_slots_.push_back(slot);
      } else {
        slot = (slot + 1) % slot_count;
      }
    }
    *next++ = {static_cast<std::uint16_t>(columns[i]), slots[slot].code};
    ++counts_[columns[i]];
  }
  for (const std::size_t slot : taken_slots_) slots[slot].value = 0;
  taken_slots_.clear();
  pending_count_ = next - pending_.data();
  ++open_rows_;
}

void CodedStorage::Builder::close_block() {
  const Index columns = std::ssize(counts_);
  Block block{closed_rows_, open_rows_, table_, std::vector<std::uint32_t>(columns + 1),
              Buffer(2 * static_cast<Index>(pending_count_))};
  const std::vector<std::uint16_t> recoded = codes_by_rank(table_);
  for (std::size_t code = 0; code < table_.size(); ++code) block.table[recoded[code]] = table_[code];
  std::partial_sum(counts_.begin(), counts_.end(), block.starts.begin() + 1);
  auto* codes = block.codes.as<std::uint16_t>();
  std::vector<std::uint32_t> places = block.starts;
  for (const Pending& entry : std::span(pending_).first(pending_count_))
    codes[places[entry.column]++] = recoded[entry.code];
  for (Index j = 0; j < columns; ++j) {
    contents_.moments[j] =
        joined_moments(contents_.moments[j], closed_rows_, block_moments(block.view(), j, open_rows_), open_rows_);
    contents_.nonzeros[j] += counts_[j];
  }
  contents_.blocks.push_back(std::move(block));
  closed_rows_ += open_rows_;
  open_rows_ = 0;
  pending_count_ = 0;
  table_.clear();
  std::ranges::fill(counts_, 0);
}

std::shared_ptr<const Storage> CodedStorage::Builder::finish() {
  while (closed_rows_ + open_rows_ < rows_) add_row({}, {});
  if (open_rows_ > 0) close_block();
  pending_ = std::vector<Pending>();
  return std::make_shared<CodedStorage>(rows_, std::make_shared<const Contents>(std::move(contents_)));
}

}  // namespace spca
