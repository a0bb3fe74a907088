// The products that genotypes take in whole numbers: rough ones with any vector, and exact ones with each other.
#include <cstring>

#include "kernels/planes.hpp"
#include "storage/genotype_storage.hpp"

namespace spca {
namespace {

using kernels::kDigit;

/// What follows a column's planes when it is packed. With t and m as in the planes, its values are 1 + t + lift · m.
struct PackedFacts {
  double filler;
  double signs;    ///< Σt over the samples.
  double missing;  ///< Σm.
};

struct UnpackedColumns {
  UnpackedColumns(std::string_view packed, Index size) {
    for (Index at = 0; at < std::ssize(packed); at += size) {
      PackedFacts facts{};
      std::memcpy(&facts, packed.data() + at + size - sizeof facts, sizeof facts);
      planes.push_back({reinterpret_cast<const std::uint64_t*>(packed.data() + at), static_cast<Index>(facts.missing)});
      lifts.push_back(facts.filler - 1.0L);
      totals.push_back(facts.signs + lifts.back() * facts.missing);
    }
  }

  std::vector<kernels::Planes> planes;
  std::vector<long double> lifts;   ///< The filler, less 1.
  std::vector<long double> totals;  ///< Of the values less 1.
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
    bytes += pack(PackedFacts{filler, counts[1] + 2.0 * counts[2] + counts[3] - static_cast<double>(rows()),
                              static_cast<double>(counts[3])});
  }
  return bytes;
}

Matrix GenotypeStorage::packed_products(std::string_view left, std::string_view right,
                                        const std::function<bool(Index, Index)>& is_wanted) const {
  constexpr Index kBlock = 512;
  const Index size = packed_bytes();
  const UnpackedColumns a(left, size);
  const UnpackedColumns b(right, size);
  const Index padding = 4 * stride_ - rows();
  Matrix products(std::ssize(a.planes), std::ssize(b.planes));
  std::vector<kernels::PlaneSums> sums(std::min(kBlock, products.rows()) * std::min(kBlock, products.columns()));
  for (Index first = 0; first < products.columns(); first += kBlock) {
    for (Index top = 0; top < products.rows(); top += kBlock) {
      const Index height = std::min(kBlock, products.rows() - top);
      const Index width = std::min(kBlock, products.columns() - first);
      kernels::plane_products(
          std::span(a.planes).subspan(top, height), std::span(b.planes).subspan(first, width),
          kernels::plane_words(stride_), [&](Index i, Index j) { return is_wanted(top + i, first + j); }, sums.data());
      const kernels::PlaneSums* next = sums.data();
      for (Index j = first; j < first + width; ++j) {
        const long double mean = b.totals[j] / static_cast<long double>(rows());
        for (Index i = top; i < top + height; ++i) {
          const auto& [tt, tm, mt, mm] = *next++;
          // In extended precision, since the mean's part cancels most of a column that hardly varies.
          const long double filled =
              static_cast<long double>(tt - padding) + b.lifts[j] * tm + a.lifts[i] * (mt + b.lifts[j] * mm);
          products(i, j) = static_cast<double>(filled - a.totals[i] * mean);
        }
      }
    }
  }
  return products;
}

}  // namespace spca
