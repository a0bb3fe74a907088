#include "storage/genotype_storage.hpp"

#include <cmath>
#include <cstring>

namespace spca {
namespace {

constexpr std::uint64_t kLowBits = 0x5555555555555555;

/// The set bits of a word that has only low bits of pairs.
std::int32_t count_low_bits(std::uint64_t bits) {
  bits = (bits + (bits >> 2U)) & 0x3333333333333333;
  return static_cast<std::int32_t>((((bits + (bits >> 4U)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101) >> 56U);
}

unsigned code_at(const std::uint8_t* bytes, Index row) { return (bytes[row / 4] >> (2 * (row % 4))) & 3U; }

}  // namespace

GenotypeStorage::GenotypeStorage(Index rows, Index columns)
    : Storage(rows, columns),
      stride_(round_up((rows + 3) / 4, kernels::kGenotypeBlock)),
      buffer_(std::make_shared<Buffer>(stride_ * columns)) {
  for (Index j = 0; j < columns; ++j)
    columns_.push_back({buffer_->as<std::uint8_t>() + j * stride_, {static_cast<std::int32_t>(rows)}, 0});
}

GenotypeStorage::GenotypeStorage(const GenotypeStorage& whole, std::vector<Column> columns)
    : Storage(whole.rows(), std::ssize(columns)),
      stride_(whole.stride_),
      buffer_(whole.buffer_),
      columns_(std::move(columns)) {}

void GenotypeStorage::put_bed_column(Index column, const std::uint8_t* bed) {
  std::uint8_t* bytes = columns_[column].bytes;
  const Index count = (rows() + 3) / 4;
  // 0, 1, 2, 3 become 2, 3, 1, 0.
  for (Index b = 0; b < count; ++b) bytes[b] = (~bed[b] & 0xaaU) | ((bed[b] ^ (bed[b] >> 1U)) & 0x55U);
  if (rows() % 4 != 0) bytes[count - 1] &= (1U << (2 * (rows() % 4))) - 1;
  count_codes(columns_[column]);
}

void GenotypeStorage::count_codes(Column& column) const {
  std::int32_t low = 0;
  std::int32_t high = 0;
  std::int32_t missing = 0;
  for (Index b = 0; b < stride_; b += 8) {
    std::uint64_t word = 0;
    std::memcpy(&word, column.bytes + b, sizeof word);
    low += count_low_bits(word & kLowBits);
    high += count_low_bits((word >> 1U) & kLowBits);
    missing += count_low_bits(word & (word >> 1U) & kLowBits);
  }
  column.counts = {static_cast<std::int32_t>(rows() - low - high + missing), low - missing, high - missing, missing};
  column.filler = missing > 0 ? NAN : 0;
}

ElementType GenotypeStorage::type() const {
  ElementType type = ElementType::uint8;
  for (const Column& column : columns_) {
    if (column.filler != 0)
      type = std::max(type, std::isnan(column.filler) ? ElementType::float32 : ElementType::float64);
  }
  return type;
}

SparseVector GenotypeStorage::stored(Index column) const {
  SparseVector entries{index_range(rows()), Vector(rows())};
  decode(column, 0, entries.values.data());
  return entries;
}

kernels::Moments GenotypeStorage::moments(Index column) const {
  const auto& [bytes, counts, filler] = columns_[column];
  const std::array<double, 4> values{0, 1, 2, filler};
  kernels::Moments result{HUGE_VAL, -HUGE_VAL, 0, 0};
  for (std::size_t code = 0; code < values.size(); ++code) {
    if (counts[code] == 0) continue;
    result = {std::min(result.minimum, values[code]), std::max(result.maximum, values[code]),
              result.mean + counts[code] * values[code], 0};
  }
  result.mean = result.minimum == result.maximum && !std::isnan(filler) ? result.minimum
                                                                        : result.mean / static_cast<double>(rows());
  for (std::size_t code = 0; code < values.size(); ++code)
    result.deviation += counts[code] * square(values[code] - result.mean);
  result.deviation = std::sqrt(result.deviation);
  return result;
}

void GenotypeStorage::decode(Index column, double center, double* out) const {
  const std::uint8_t* bytes = columns_[column].bytes;
  const std::array<double, 4> values{0 - center, 1 - center, 2 - center, columns_[column].filler - center};
  Index row = 0;
  for (; row + 4 <= rows(); row += 4) {
    const unsigned byte = bytes[row / 4];
    for (unsigned s = 0; s < 4; ++s) out[row + s] = values[(byte >> (2 * s)) & 3U];
  }
  for (; row < rows(); ++row) out[row] = values[code_at(bytes, row)];
}

void GenotypeStorage::dots(const Probe& probe, const double* centers, IndexSpan columns, double* tile) const {
  std::fill_n(tile, std::ssize(columns) * probe.width, 0);
  kernels::genotype_dots(column_of(columns, [&](Index j) { return calls(j); }), probe.by_lane, 0, probe.lanes,
                         probe.width, tile);
  for (Index j = 0; j < std::ssize(columns); ++j) {
    for (Index l = 0; l < probe.lanes; ++l) tile[j * probe.width + l] -= centers[columns[j]] * probe.sums[l];
  }
}

void GenotypeStorage::for_each_lane(std::span<const Entry> entries, const VisitLane& visit) const {
  std::vector<kernels::Calls> listed;
  for (Index first = 0; first < std::ssize(entries); first += std::ssize(listed)) {
    listed.clear();
    for (Index e = first; e < std::ssize(entries) && entries[e].lane == entries[first].lane; ++e)
      listed.push_back(calls(entries[e].column));
    visit(first, entries[first].lane, listed);
  }
}

void GenotypeStorage::products(const Probe& probe, const double* centers, std::span<Entry> entries) const {
  Vector values(entries.size());
  for_each_lane(entries, [&](Index first, Index lane, std::span<const kernels::Calls> listed) {
    kernels::genotype_dots(listed, probe.by_lane, lane, 1, 1, &values[first]);
  });
  for (std::size_t e = 0; e < entries.size(); ++e)
    entries[e].value = values[e] - centers[entries[e].column] * probe.sums[entries[e].lane];
}

void GenotypeStorage::add(const double* centers, std::span<const Entry> entries, const Panel& y,
                          double* offsets) const {
  const Vector weights = column_of(entries, &Entry::value);
  for_each_lane(entries, [&](Index first, Index lane, std::span<const kernels::Calls> listed) {
    kernels::genotype_add(listed, &weights[first], y.stride(), y.data(lane));
  });
  for (const Entry& entry : entries) offsets[entry.lane] -= entry.value * centers[entry.column];
}

std::shared_ptr<const Storage> GenotypeStorage::filled(Vector fillers) const {
  std::vector<Column> columns = columns_;
  for (std::size_t j = 0; j < columns.size(); ++j) {
    if (std::isnan(columns[j].filler)) columns[j].filler = fillers[j];
  }
  return std::shared_ptr<const Storage>(new GenotypeStorage(*this, std::move(columns)));
}

std::shared_ptr<const Storage> GenotypeStorage::with_rows(IndexSpan rows) const {
  const auto part = std::make_shared<GenotypeStorage>(std::ssize(rows), columns());
  for (Index j = 0; j < columns(); ++j) {
    Column& column = part->columns_[j];
    for (std::size_t i = 0; i < rows.size(); ++i)
      column.bytes[i / 4] |= code_at(columns_[j].bytes, rows[i]) << (2 * (i % 4));
    part->count_codes(column);
    if (column.filler != 0) column.filler = columns_[j].filler;
  }
  return part;
}

std::shared_ptr<const Storage> GenotypeStorage::shuffled(Shuffle& shuffle, Index rows) const {
  const auto copy = std::make_shared<GenotypeStorage>(rows, columns());
  for (Index j = 0; j < columns(); ++j) {
    const Indices places = shuffle.places(j, this->rows() - columns_[j].counts[0]);
    Column& column = copy->columns_[j];
    auto place = places.begin();
    for (Index i = 0; i < this->rows(); ++i) {
      const unsigned code = code_at(columns_[j].bytes, i);
      if (code == 0) continue;
      if (*place < rows) column.bytes[*place / 4] |= code << (2 * (*place % 4));
      ++place;
    }
    copy->count_codes(column);
    if (column.filler != 0) column.filler = columns_[j].filler;
  }
  return copy;
}

Presence GenotypeStorage::presence(Index column) const {
  const auto& [zeros, ones, twos, missing] = columns_[column].counts;
  if (missing == rows()) return {};
  return {rows() - missing,
          Index{ones} + twos,
          ones + 2.0 * twos,
          ones + 4.0 * twos,
          zeros > 0  ? 0.0
          : ones > 0 ? 1.0
                     : 2.0,
          twos > 0   ? 2.0
          : ones > 0 ? 1.0
                     : 0.0};
}

std::shared_ptr<const Storage> GenotypeStorage::with_columns(IndexSpan columns) const {
  return std::shared_ptr<const Storage>(new GenotypeStorage(*this, select(columns_, columns)));
}

Bytes GenotypeStorage::exported(Index column) const {
  const Column& own = columns_[column];
  return Bytes(reinterpret_cast<const char*>(own.bytes), stride_) + pack(own.counts, own.filler);
}

void GenotypeStorage::put_exported(Index column, std::string_view bytes) {
  Column& own = columns_[column];
  std::memcpy(own.bytes, bytes.data(), stride_);
  unpack(bytes.substr(stride_), own.counts, own.filler);
}

}  // namespace spca
