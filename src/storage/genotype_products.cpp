// The products that genotypes take in whole numbers: rough ones with any vector, and exact ones with each other.
#include <cstring>

#include "storage/genotype_storage.hpp"

namespace spca {
namespace {

using kernels::kDigit;

/// What follows a column's planes when it is packed.
struct PackedFacts {
  double filler;
  double present;  ///< The sum of the calls that are not missing.
  double missing;

  long double total() const { return present + static_cast<long double>(filler) * missing; }
};

}  // namespace

class GenotypeStorage::RoughCalls final : public ByteCodes {
 public:
  explicit RoughCalls(const GenotypeStorage& storage) : storage_(storage) {
    for (const Column& column : storage.columns_)
      most_missing_ = std::max<Index>(most_missing_, column.counts[kernels::kMissingCall]);
  }

  kernels::Quantization encode(Index column) override {
    const Column& own = storage_.columns_[column];
    const double miss = std::abs(own.filler - std::round(kernels::kRoughScale * own.filler) / kernels::kRoughScale);
    return {0, 1.0 / kernels::kRoughScale, miss * std::sqrt(own.counts[kernels::kMissingCall])};
  }

  CoarseProbe round(const Probe& probe) const override {
    const Index stride = storage_.stride_;
    CoarseProbe rounded(probe, probe.width, 4 * stride * probe.lanes);
    // The finer integers have two digits, which lie as two lanes.
    rounded.finer = std::make_unique<CoarseProbe>(probe, 2, 8 * stride * probe.lanes);
    for (Index l = 0; l < probe.lanes; ++l) {
      CoarseProbe& finer = *rounded.finer;
      std::int8_t* both = finer.integers.as<std::int8_t>() + 8 * stride * l;
      const double level = 5 * square(probe.norms[l]) / static_cast<double>(storage_.rows());
      const kernels::Digits digits = kernels::genotype_digits(probe.by_lane, l, level, stride, both);
      std::copy_n(both, 4 * stride, rounded.integers.as<std::int8_t>() + 4 * stride * l);
      rounded.set_lane(probe, l, digits.scale, digits.sums[0], digits.squares[0]);
      finer.set_lane(probe, l, digits.scale / kDigit, kDigit * digits.sums[0] + digits.sums[1], digits.squares[1]);
      // For any level t, the squares of any c entries sum to at most c · t + Σ(xᵢ² − t)₊. The reach is at least a
      // hundredth of the whole norm, since it also scales the allowance for rounding.
      rounded.reaches[l] = finer.reaches[l] = std::clamp(
          std::sqrt(static_cast<double>(most_missing_) * level + digits.excess), probe.norms[l] / 100, probe.norms[l]);
    }
    return rounded;
  }

  void finer_products(const CoarseProbe& finer, std::span<Entry> entries) const override {
    const Index stride = storage_.stride_;
    std::vector<std::int32_t> digits(2 * entries.size());
    storage_.for_each_lane(entries, [&](Index first, Index lane, std::span<const kernels::Calls> listed) {
      kernels::genotype_rough_dots(listed, stride, finer.integers.as<std::int8_t>() + 8 * stride * lane, 2, 2,
                                   &digits[2 * first]);
    });
    for (std::size_t e = 0; e < entries.size(); ++e)
      entries[e].value = double{kDigit} * digits[2 * e] + digits[2 * e + 1];
  }

  void dots(const Probe& probe, const CoarseProbe& rounded, IndexSpan columns, std::int32_t* out) const override {
    std::vector<kernels::Calls> listed;
    for (const Index column : columns) listed.push_back(storage_.calls(column));
    kernels::genotype_rough_dots(listed, storage_.stride_, rounded.integers.as<std::int8_t>(), probe.lanes,
                                 rounded.width, out);
  }

  double most_survivors(const Probe& /*probe*/) const override { return 0.7; }

 private:
  const GenotypeStorage& storage_;
  Index most_missing_ = 0;
};

std::unique_ptr<ByteCodes> GenotypeStorage::byte_codes() const {
  const auto is_in_range = [](const Column& column) { return column.filler >= 0 && column.filler <= 2; };
  return rows() <= kernels::kMostRoughRows && std::ranges::all_of(columns_, is_in_range)
             ? std::make_unique<RoughCalls>(*this)
             : nullptr;
}

Index GenotypeStorage::packed_bytes() const {
  return 3 * 8 * kernels::plane_words(stride_) + Index{sizeof(PackedFacts)};
}

Bytes GenotypeStorage::packed(IndexSpan columns) const {
  Bytes bytes;
  std::vector<std::uint64_t> planes(3 * kernels::plane_words(stride_));
  for (const Index column : columns) {
    const auto& [calls, counts, filler] = columns_[column];
    kernels::genotype_planes(calls, stride_, planes.data());
    bytes.append(reinterpret_cast<const char*>(planes.data()), 8 * planes.size());
    bytes += pack(PackedFacts{filler, counts[1] + 2.0 * counts[2], static_cast<double>(counts[3])});
  }
  return bytes;
}

Matrix GenotypeStorage::packed_products(std::string_view left, std::string_view right,
                                        const std::function<bool(Index, Index)>& is_wanted) const {
  const Index size = packed_bytes();
  const auto unpacked = [&](std::string_view columns, Index j) {
    PackedFacts facts{};
    std::memcpy(&facts, columns.data() + (j + 1) * size - sizeof facts, sizeof facts);
    return std::pair(reinterpret_cast<const std::uint64_t*>(columns.data() + j * size), facts);
  };
  Matrix products(std::ssize(left) / size, std::ssize(right) / size);
  for (Index j = 0; j < products.columns(); ++j) {
    const auto [b, of_b] = unpacked(right, j);
    for (Index i = 0; i < products.rows(); ++i) {
      if (!is_wanted(i, j)) continue;
      const auto [a, of_a] = unpacked(left, i);
      const auto [gg, gm, mg, mm] =
          kernels::plane_products(a, b, kernels::plane_words(stride_), of_a.missing + of_b.missing > 0);
      // In extended precision, since the mean's part cancels most of a column that hardly varies.
      const long double filled =
          static_cast<long double>(gg) + of_b.filler * static_cast<long double>(gm) +
          of_a.filler * (static_cast<long double>(mg) + of_b.filler * static_cast<long double>(mm));
      products(i, j) = static_cast<double>(filled - of_a.total() * of_b.total() / static_cast<long double>(rows()));
    }
  }
  return products;
}

}  // namespace spca
