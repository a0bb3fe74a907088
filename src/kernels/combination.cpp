#include "kernels/combination.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/combination.cpp"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace spca::kernels::HWY_NAMESPACE {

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

HWY_EXPORT(AddCombination);

void add_combination(std::span<const Term> terms, std::span<double> out) {
  if (!terms.empty()) HWY_DYNAMIC_DISPATCH(AddCombination)(terms, out);
}

}  // namespace spca::kernels
#endif
