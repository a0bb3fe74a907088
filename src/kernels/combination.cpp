#include "kernels/combination.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/combination.cpp"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace spca::kernels::HWY_NAMESPACE {

template <bool kHasSecond>
double sum_of_products(const double* a, const double* b, Index count) {
  constexpr Index kChains = 4;
  Doubles sums[kChains];
  SPCA_UNROLL for (Doubles& sum : sums) sum = hn::Zero(kD);
  Index i = 0;
  for (; i + kChains * kWidth <= count; i += kChains * kWidth) {
    SPCA_UNROLL for (Index v = 0; v < kChains; ++v) {
      const Doubles first = hn::LoadU(kD, a + i + v * kWidth);
      sums[v] = kHasSecond ? hn::MulAdd(first, hn::LoadU(kD, b + i + v * kWidth), sums[v]) : hn::Add(first, sums[v]);
    }
  }
  double sum = total(hn::Add(hn::Add(sums[0], sums[1]), hn::Add(sums[2], sums[3])));
  for (; i < count; ++i) sum += kHasSecond ? a[i] * b[i] : a[i];
  return sum;
}

double QuickDot(const double* a, const double* b, Index count) {
  return b != nullptr ? sum_of_products<true>(a, b, count) : sum_of_products<false>(a, a, count);
}

void AddCombination(std::span<const Term> terms, std::span<double> out) {
  constexpr Index kVectors = 8;
  Index i = 0;
  for (; i + kVectors * kWidth <= std::ssize(out); i += kVectors * kWidth) {
    Doubles sums[kVectors];
    SPCA_UNROLL for (Index v = 0; v < kVectors; ++v) sums[v] = hn::LoadU(kD, &out[i + v * kWidth]);
    for (const Term& term : terms) {
      const Doubles weight = hn::Set(kD, term.weight);
      SPCA_UNROLL for (Index v = 0; v < kVectors; ++v) sums[v] =
          hn::MulAdd(weight, hn::LoadU(kD, term.vector + i + v * kWidth), sums[v]);
    }
    SPCA_UNROLL for (Index v = 0; v < kVectors; ++v) hn::StoreU(sums[v], kD, &out[i + v * kWidth]);
  }
  for (const Term& term : terms) {
    for (Index rest = i; rest < std::ssize(out); ++rest) out[rest] += term.weight * term.vector[rest];
  }
}

}  // namespace spca::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spca::kernels {

HWY_EXPORT(QuickDot);
HWY_EXPORT(AddCombination);

double quick_dot(std::span<const double> a, std::span<const double> b) {
  return HWY_DYNAMIC_DISPATCH(QuickDot)(a.data(), b.data(), std::ssize(a));
}
double quick_total(std::span<const double> a) {
  return HWY_DYNAMIC_DISPATCH(QuickDot)(a.data(), nullptr, std::ssize(a));
}

void add_combination(std::span<const Term> terms, std::span<double> out) {
  if (!terms.empty()) HWY_DYNAMIC_DISPATCH(AddCombination)(terms, out);
}

}  // namespace spca::kernels
#endif
