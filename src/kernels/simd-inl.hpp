// What the kernels share. Highway includes this file once for each instruction set, hence the toggling guard.
#if defined(SPCA_KERNELS_SIMD_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef SPCA_KERNELS_SIMD_INL
#undef SPCA_KERNELS_SIMD_INL
#else
#define SPCA_KERNELS_SIMD_INL
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <type_traits>

#include "kernels/dense.hpp"

// Unrolls a loop over registers in full, so that its array never reaches memory.
#define SPCA_UNROLL _Pragma("GCC unroll 16")

HWY_BEFORE_NAMESPACE();
namespace spca::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

inline constexpr hn::CappedTag<double, kVectorDoubles> kD;
inline constexpr Index kWidth = hn::MaxLanes(kD);
inline constexpr Index kLineBytes = 64;
inline constexpr Index kRegisters = HWY_ARCH_X86 && kWidth < 8 ? 16 : 32;
using Doubles = hn::Vec<decltype(kD)>;

template <class T>
HWY_INLINE Doubles load_doubles(const T* values) {
  const hn::Rebind<T, decltype(kD)> stored;
  if constexpr (std::is_same_v<T, double>) {
    return hn::LoadU(kD, values);
  } else if constexpr (std::is_same_v<T, float>) {
    return hn::PromoteTo(kD, hn::LoadU(stored, values));
  } else {
    return hn::PromoteTo(kD, hn::PromoteTo(hn::Rebind<std::int32_t, decltype(kD)>(), hn::LoadU(stored, values)));
  }
}

/// The same near the end of an array: the places from `end` on are not read, and count as 0.
template <class T>
HWY_INLINE Doubles load_doubles(const T* values, const T* end) {
  if (HWY_LIKELY(end - values >= kWidth)) return load_doubles(values);
  T padded[kWidth] = {};
  std::copy(values, end, padded);
  return load_doubles(padded);
}

/// How values are read: as `Stored`, and if `kFills`, with their column's filler in place of a NaN.
template <class T, bool kFills = false>
struct Reading {
  using Stored = T;

  static double filler(const double* fillers, Index column) { return kFills ? fillers[column] : 0; }
  static double fill(double value, double filler) { return kFills && std::isnan(value) ? filler : value; }
  static HWY_INLINE Doubles fill(Doubles values, double filler) {
    if constexpr (kFills) return hn::IfThenElse(hn::IsNaN(values), hn::Set(kD, filler), values);
    return values;
  }
};

/// Calls `visit` with the Reading of a view of floats or doubles.
template <class View, class Visit>
decltype(auto) visit_float_reading(const View& view, Visit&& visit) {
  if (view.type == ElementType::float32)
    return view.fillers != nullptr ? visit(Reading<float, true>()) : visit(Reading<float>());
  return view.fillers != nullptr ? visit(Reading<double, true>()) : visit(Reading<double>());
}

template <class R>
class DenseColumn {
 public:
  using Stored = typename R::Stored;

  DenseColumn() = default;
  DenseColumn(const DenseView& view, Index column)
      : values_(static_cast<const Stored*>(view.data) + column * view.stride),
        end_(static_cast<const Stored*>(view.data) + view.size),
        filler_(R::filler(view.fillers, column)) {}

  double operator[](Index row) const { return R::fill(static_cast<double>(values_[row]), filler_); }
  HWY_INLINE Doubles load(Index row) const { return R::fill(load_doubles(values_ + row), filler_); }
  /// For a vector that passes the column's last row. Its further places hold nothing of use.
  HWY_INLINE Doubles load_last(Index row) const { return R::fill(load_doubles(values_ + row, end_), filler_); }
  static bool starts_line(Index row) { return row * sizeof(Stored) % kLineBytes == 0; }
  HWY_INLINE void prefetch(Index row) const { __builtin_prefetch(values_ + row, 0, 2); }

 private:
  const Stored* values_;
  const Stored* end_;
  double filler_;
};

HWY_INLINE double total(Doubles values) { return hn::GetLane(hn::SumOfLanes(kD, values)); }

}  // namespace spca::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
