#include "kernels/tiles.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/tiles.cpp"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace spca::kernels::HWY_NAMESPACE {

void ScaleTile(double* tile, IndexSpan columns, Index width, const double* weights) {
  if (width == 1) {
    for (const Index column : columns) *tile++ *= weights[column];
    return;
  }
  for (const Index column : columns) {
    const double weight = weights[column];
    Index l = 0;
    for (; l + kWidth <= width; l += kWidth)
      hn::StoreU(hn::Mul(hn::LoadU(kD, tile + l), hn::Set(kD, weight)), kD, tile + l);
    for (; l < width; ++l) tile[l] *= weight;
    tile += width;
  }
}

void SubtractOuter(double* tile, IndexSpan columns, Index width, const double* per_column, const double* per_lane) {
  for (const Index column : columns) {
    const double factor = per_column[column];
    Index l = 0;
    for (; l + kWidth <= width; l += kWidth) {
      hn::StoreU(hn::NegMulAdd(hn::Set(kD, factor), hn::LoadU(kD, per_lane + l), hn::LoadU(kD, tile + l)), kD,
                 tile + l);
    }
    for (; l < width; ++l) tile[l] -= factor * per_lane[l];
    tile += width;
  }
}

Index ListByDrift(const Drift& drift, Index first, Index last, double* ceilings, Index* out) {
  constexpr Index kMarkBits = 32;
  Index count = 0;
  Index j = first;
  if (drift.lanes == 1) {
    const Doubles slack = hn::Set(kD, drift.slack);
    const Doubles distance = hn::Set(kD, drift.distances[0]);
    const Doubles lane_norm = hn::Set(kD, drift.lane_norms[0]);
    const Doubles floor = hn::Set(kD, drift.floors[0]);
    const double* norms = drift.norms;
    const double* first_norms = drift.first_norms;
    // The marks of a word's worth of columns come first, so that no branch rests on one column.
    for (; j + kMarkBits <= last; j += kMarkBits) {
      std::uint64_t marks = 0;
      for (Index i = 0; i < kMarkBits; i += kWidth) {
        const Doubles norm = hn::LoadU(kD, norms + j + i);
        const Doubles length = hn::MulAdd(slack, hn::LoadU(kD, first_norms + j + i), norm);
        const Doubles ceiling =
            hn::Min(hn::MulAdd(length, distance, hn::LoadU(kD, ceilings + j + i)), hn::Mul(length, lane_norm));
        hn::StoreU(ceiling, kD, ceilings + j + i);
        std::uint8_t bits[8];
        hn::StoreMaskBits(kD, hn::And(hn::Gt(ceiling, floor), hn::Gt(norm, hn::Zero(kD))), bits);
        marks |= std::uint64_t{bits[0]} << static_cast<unsigned>(i);
      }
      for (; marks != 0; marks &= marks - 1) out[count++] = j + std::countr_zero(marks);
    }
  }
  for (; j < last; ++j) {
    const double length = drift.norms[j] + drift.slack * drift.first_norms[j];
    bool may_pass = false;
    for (Index l = 0; l < drift.lanes; ++l) {
      double& ceiling = ceilings[j * drift.lanes + l];
      ceiling = std::min(ceiling + length * drift.distances[l], length * drift.lane_norms[l]);
      may_pass |= ceiling > drift.floors[l];
    }
    out[count] = j;
    count += may_pass && drift.norms[j] > 0 ? 1 : 0;
  }
  return count;
}

Index FindAbove(const double* tile, IndexSpan columns, Index width, const double* floors, Entry* out) {
  Index found = 0;
  if (width % kVectorDoubles != 0) {
    for (Index l = 0; l < width; ++l) {
      const double floor = floors[l];
      const double* value = tile + l;
      for (const Index column : columns) {
        out[found] = {column, l, *value};
        found += std::abs(*value) > floor ? 1 : 0;
        value += width;
      }
    }
    return found;
  }
  for (const Index column : columns) {
    for (Index first = 0; first < width; first += kWidth) {
      if (hn::AllFalse(kD, hn::Gt(hn::Abs(hn::LoadU(kD, tile + first)), hn::LoadU(kD, floors + first)))) continue;
      for (Index l = first; l < first + kWidth; ++l) {
        out[found] = {column, l, tile[l]};
        found += std::abs(tile[l]) > floors[l] ? 1 : 0;
      }
    }
    tile += width;
  }
  return found;
}

}  // namespace spca::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spca::kernels {

HWY_EXPORT(ScaleTile);
HWY_EXPORT(SubtractOuter);
HWY_EXPORT(FindAbove);
HWY_EXPORT(ListByDrift);

Index list_by_drift(const Drift& drift, Index first, Index last, double* ceilings, Index* out) {
  return HWY_DYNAMIC_DISPATCH(ListByDrift)(drift, first, last, ceilings, out);
}

void scale_tile(double* tile, IndexSpan columns, Index width, const double* weights) {
  HWY_DYNAMIC_DISPATCH(ScaleTile)(tile, columns, width, weights);
}

void subtract_outer(double* tile, IndexSpan columns, Index width, const double* per_column, const double* per_lane) {
  HWY_DYNAMIC_DISPATCH(SubtractOuter)(tile, columns, width, per_column, per_lane);
}

Index find_above(const double* tile, IndexSpan columns, Index width, const double* floors, Entry* out) {
  return HWY_DYNAMIC_DISPATCH(FindAbove)(tile, columns, width, floors, out);
}

}  // namespace spca::kernels
#endif
