// The products that genotypes take in whole numbers: rough ones with any vector, and exact ones with each other.
#include <cstring>

#include "storage/genotype_storage.hpp"

namespace spca {
namespace {

/// What follows a column's planes in a bundle.
struct BundledFacts {
  double filler;
  double present;  ///< The sum of the calls that are not missing.
  double missing;

  long double total() const { return present + static_cast<long double>(filler) * missing; }
};

}  // namespace

class GenotypeStorage::RoughCalls final : public ByteCodes {
 public:
  explicit RoughCalls(const GenotypeStorage& storage) : storage_(storage) {}

  kernels::Quantization encode(Index column) override {
    const Column& own = storage_.columns_[column];
    const double miss = std::abs(own.filler - std::round(kernels::kRoughScale * own.filler) / kernels::kRoughScale);
    return {0, 1.0 / kernels::kRoughScale, miss * std::sqrt(own.counts[kernels::kMissingCall])};
  }

  CoarseProbe round(const Probe& probe) const override {
    const Index stride = storage_.stride_;
    CoarseProbe rounded(probe, probe.width, 4 * stride * probe.width);
    for (Index l = 0; l < probe.lanes; ++l) {
      std::int8_t* lane = rounded.integers.as<std::int8_t>() + 4 * stride * l;
      if (const double largest = largest_magnitude(probe.by_lane[l]); largest > 0)
        rounded.round(probe, l, largest / 127,
                      [=](std::size_t i, int code) { lane[i % 4 * stride + i / 4] = static_cast<std::int8_t>(code); });
    }
    return rounded;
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
};

std::unique_ptr<ByteCodes> GenotypeStorage::byte_codes() const {
  const auto is_in_range = [](const Column& column) { return column.filler >= 0 && column.filler <= 2; };
  return rows() <= kernels::kMostRoughRows && std::ranges::all_of(columns_, is_in_range)
             ? std::make_unique<RoughCalls>(*this)
             : nullptr;
}

Index GenotypeStorage::bundled_bytes() const {
  return 3 * 8 * kernels::plane_words(stride_) + Index{sizeof(BundledFacts)};
}

Bytes GenotypeStorage::bundle(IndexSpan columns) const {
  Bytes bytes;
  std::vector<std::uint64_t> planes(3 * kernels::plane_words(stride_));
  for (const Index column : columns) {
    const auto& [calls, counts, filler] = columns_[column];
    kernels::genotype_planes(calls, stride_, planes.data());
    bytes.append(reinterpret_cast<const char*>(planes.data()), 8 * planes.size());
    bytes += pack(BundledFacts{filler, counts[1] + 2.0 * counts[2], static_cast<double>(counts[3])});
  }
  return bytes;
}

Matrix GenotypeStorage::bundle_products(std::string_view left, std::string_view right,
                                        const std::function<bool(Index, Index)>& is_wanted) const {
  const Index size = bundled_bytes();
  const auto column_of = [&](std::string_view bundle, Index j) {
    BundledFacts facts{};
    std::memcpy(&facts, bundle.data() + (j + 1) * size - sizeof facts, sizeof facts);
    return std::pair(reinterpret_cast<const std::uint64_t*>(bundle.data() + j * size), facts);
  };
  Matrix products(std::ssize(left) / size, std::ssize(right) / size);
  for (Index j = 0; j < products.columns(); ++j) {
    const auto [b, of_b] = column_of(right, j);
    for (Index i = 0; i < products.rows(); ++i) {
      if (!is_wanted(i, j)) continue;
      const auto [a, of_a] = column_of(left, i);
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
