#include "storage/borrowed_rows.hpp"

#include <algorithm>
#include <numeric>

#include "core/thresholds.hpp"
#include "storage/borrowed.hpp"

namespace spca {
namespace {

class BorrowedRows final : public SampleStream {
 public:
  /// Without `indices`, every sample has all the variables.
  BorrowedRows(Index samples, Index variables, ValueArray values, std::optional<IndexArray> indices, Indices starts)
      : samples_(samples), variables_(variables), values_(values), indices_(indices), starts_(std::move(starts)) {
    height_ = std::clamp<Index>(thresholds().block_entries / 2 / (start_of(samples) / samples + 1), 1, 16384);
  }

  Index samples() const override { return samples_; }
  Index variables() const override { return variables_; }
  bool is_sparse() const override { return indices_.has_value(); }
  Index blocks() const override { return (samples_ - 1) / height_ + 1; }
  Index first_sample(Index block) const override { return block * height_; }

  void read(Index block, const Visit& visit) const override {
    constexpr Index kEntriesInPiece = Index{1} << 15;
    Indices starts;
    std::vector<std::int32_t> variables;
    Vector values;
    for (Index first = first_sample(block), end = std::min(first + height_, samples_); first < end;) {
      const Index offset = start_of(first);
      starts.assign(1, 0);
      for (Index i = first; i < end && starts.back() < kEntriesInPiece; ++i) starts.push_back(start_of(i + 1) - offset);
      const Index count = starts.back();
      values.resize(count);
      variables.resize(count);
      std::visit([&](auto all) { std::copy_n(all.begin() + offset, count, values.begin()); }, values_);
      if (indices_)
        std::visit([&](auto all) { std::copy_n(all.begin() + offset, count, variables.begin()); }, *indices_);
      for (Index place = 0; !indices_ && place < count; place += variables_)
        std::iota(variables.begin() + place, variables.begin() + place + variables_, 0);
      SampleRows rows{first, starts, variables, values};
      first += rows.count();
      visit(rows);
    }
  }

 private:
  Index start_of(Index sample) const { return indices_ ? starts_[sample] : sample * variables_; }

  Index samples_;
  Index variables_;
  ValueArray values_;
  std::optional<IndexArray> indices_;
  Indices starts_;
  Index height_;
};

}  // namespace

std::shared_ptr<const SampleStream> borrowed_rows(const DenseArray& array) {
  const Index variables = checked_variables(array);
  if (array.order != Order::by_sample || variables == 0) return nullptr;
  return std::make_shared<BorrowedRows>(array.samples, variables, array.values, std::nullopt, Indices());
}

std::shared_ptr<const SampleStream> borrowed_rows(const SparseArray& array) {
  if (array.order != Order::by_sample || array.variables == 0) return nullptr;
  CheckedLines lines = checked_lines(array);
  if (!lines.are_canonical) return nullptr;
  return std::make_shared<BorrowedRows>(array.samples, array.variables, array.values, array.indices,
                                        std::move(lines.starts));
}

}  // namespace spca
