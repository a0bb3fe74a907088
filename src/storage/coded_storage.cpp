#include "storage/coded_storage.hpp"

#include <algorithm>

namespace spca {
namespace {

/// The most lanes that the kernel takes at once.
constexpr Index kWidestGroup = 16;

struct CodedRow {
  std::vector<std::int32_t> columns;
  Vector values;
};

/// `wanted` are rows of the block, counted from the matrix's first.
std::vector<CodedRow> rows_of_block(const CodedStorage::Block& block, IndexSpan wanted) {
  std::vector<std::int16_t> place_of_row(block.rows, -1);
  for (std::size_t i = 0; i < wanted.size(); ++i)
    place_of_row[wanted[i] - block.first_row] = static_cast<std::int16_t>(i);
  std::vector<std::int16_t> place_of_code;
  for (const kernels::Symbol& symbol : block.table) place_of_code.push_back(place_of_row[symbol.row]);
  std::vector<CodedRow> rows(wanted.size());
  const kernels::CodedView view = block.view();
  for (std::int32_t j = 0; j + 1 < std::ssize(block.starts); ++j) {
    for (const std::uint16_t code : view.column(j)) {
      const std::int16_t place = place_of_code[code];
      if (place < 0) continue;
      rows[place].columns.push_back(j);
      rows[place].values.push_back(view.table[code].value);
    }
  }
  return rows;
}

}  // namespace

CodedStorage::CodedStorage(Index rows, std::shared_ptr<const Contents> contents)
    : Storage(rows, std::ssize(contents->nonzeros)), contents_(std::move(contents)) {
  for (const Block& block : contents_->blocks) {
    stored_values_ += block.starts.back();
    bytes_ += static_cast<Index>(std::span(block.table).size_bytes() + std::span(block.starts).size_bytes());
  }
  bytes_ += 2 * stored_values_;
}

SparseVector CodedStorage::stored(Index column) const {
  SparseVector entries;
  for (const Block& block : contents_->blocks) {
    for (const std::uint16_t code : block.view().column(column))
      entries.push_back(block.first_row + block.table[code].row, block.table[code].value);
  }
  return entries;
}

void CodedStorage::decode(Index column, double center, double* out) const {
  decode_rows(column, center, 0, {out, static_cast<std::size_t>(rows())});
}

void CodedStorage::decode_rows(Index column, double center, Index first_row, std::span<double> out) const {
  std::ranges::fill(out, 0 - center);
  const std::vector<Block>& blocks = contents_->blocks;
  auto block = std::ranges::partition_point(blocks, [&](const Block& b) { return b.first_row + b.rows <= first_row; });
  for (; block != blocks.end() && block->first_row < first_row + std::ssize(out); ++block) {
    const kernels::CodedView view = block->view();
    const Index offset = block->first_row - first_row;
    for (const std::uint16_t code : view.column(column)) {
      const auto place = static_cast<std::size_t>(offset + view.table[code].row);
      if (place < out.size()) out[place] = view.table[code].value - center;
    }
  }
}

void CodedStorage::add_lane_dots(const double* x, IndexSpan columns, const double* shifts, double* out,
                                 Index out_stride) const {
  Vector scratch;
  for (const Block& block : contents_->blocks)
    kernels::coded_dots(block.view(), columns, shifts, x + block.first_row, scratch, out, out_stride);
}

void CodedStorage::batch_dots(const Probe& probe, IndexSpan columns, const double* shifts, double* tile) const {
  Index block_rows = 0;
  for (const Block& block : contents_->blocks) block_rows = std::max(block_rows, block.rows);
  for (Index first = 0; first < probe.lanes; first += kWidestGroup) {
    const Index lanes = std::min(kWidestGroup, probe.lanes - first);
    const Index width = lanes <= 4 ? 4 : lanes <= 8 ? 8 : kWidestGroup;
    const Panel x(block_rows * width, 1);
    const Panel sums(std::ssize(columns) * width, 1);
    for (const Block& block : contents_->blocks) {
      for (Index i = 0; i < block.rows; ++i) {
        for (Index l = 0; l < lanes; ++l) {
          x.data()[i * width + l] = probe.is_batch() ? probe.by_sample.data(block.first_row + i)[first + l]
                                                     : probe.by_lane.data(l)[block.first_row + i];
        }
      }
      kernels::coded_batch_dots(block.view(), columns, shifts, x.data(), width, sums.data(), width);
    }
    for (Index j = 0; j < std::ssize(columns); ++j)
      std::copy_n(sums.data() + j * width, lanes, tile + j * probe.width + first);
  }
}

void CodedStorage::dots(const Probe& probe, const double* centers, IndexSpan columns, double* tile) const {
  Vector shifts;
  for (const Index column : columns) shifts.push_back(shift(centers, column));
  std::fill_n(tile, std::ssize(columns) * probe.width, 0);
  if (probe.lanes == 1) {
    add_lane_dots(probe.by_lane.data(), columns, shifts.data(), tile, 1);
  } else {
    batch_dots(probe, columns, shifts.data(), tile);
  }
  for (Index j = 0; j < std::ssize(columns); ++j) {
    const double rest = centers[columns[j]] - shifts[j];
    for (Index l = 0; l < probe.lanes; ++l) tile[j * probe.width + l] -= rest * probe.sums[l];
  }
}

void CodedStorage::products(const Probe& probe, const double* centers, std::span<Entry> entries) const {
  for (Entry& entry : entries) {
    const double shifted = shift(centers, entry.column);
    entry.value = 0;
    add_lane_dots(probe.by_lane.data(entry.lane), {&entry.column, 1}, &shifted, &entry.value, 1);
    entry.value -= (centers[entry.column] - shifted) * probe.sums[entry.lane];
  }
}

void CodedStorage::add(const double* centers, std::span<const Entry> entries, const Panel& y, double* offsets) const {
  for (const Block& block : contents_->blocks) {
    const kernels::CodedView view = block.view();
    for (const Entry& entry : entries) {
      const double shifted = shift(centers, entry.column);
      const double weight = entry.value;
      double* lane = y.data(entry.lane) + block.first_row;
      for (const std::uint16_t code : view.column(entry.column))
        lane[view.table[code].row] += weight * (view.table[code].value - shifted);
    }
  }
  for (const Entry& entry : entries)
    offsets[entry.lane] -= entry.value * (centers[entry.column] - shift(centers, entry.column));
}

// There is no NaN to fill.
std::shared_ptr<const Storage> CodedStorage::filled(Vector /*fillers*/) const {
  return std::make_shared<CodedStorage>(rows(), contents_);
}

std::shared_ptr<const Storage> CodedStorage::with_rows(IndexSpan rows) const {
  Builder part(std::ssize(rows), columns());
  for (const Block& block : contents_->blocks) {
    const auto count = position_in(rows, block.first_row + block.rows);
    if (count == 0) continue;
    for (const CodedRow& row : rows_of_block(block, rows.first(count))) part.add_row(row.columns, row.values);
    rows = rows.subspan(count);
  }
  return part.finish();
}

}  // namespace spca
