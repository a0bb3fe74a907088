#include "kernels/dense.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/dense.cpp"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace spca::kernels::HWY_NAMESPACE {
namespace {

/// Columns that are read side by side.
constexpr Index kGroup = 4;

template <class Visit>
decltype(auto) visit_reading(const DenseView& view, Visit&& visit) {
  if (view.fillers != nullptr) return visit_float_reading(view, visit);
  return visit_type(view.type, [&]<class T>(T /*zero*/) { return visit(Reading<T>()); });
}

/// Up to kGroup columns; a short group repeats its last. Here and below, T is a Reading.
template <class T>
struct Group {
  DenseColumn<T> columns[kGroup];
  double centers[kGroup];

  void set(Index slot, const DenseView& view, const double* all_centers, Index column) {
    columns[slot] = {view, column};
    centers[slot] = all_centers[column];
  }

  template <bool kTail>
  HWY_INLINE Doubles load(Index slot, Index row, Index rows) const {
    const Doubles center = hn::Set(kD, centers[slot]);
    if constexpr (!kTail) return hn::Sub(columns[slot].load(row), center);
    return hn::IfThenElseZero(hn::FirstN(kD, rows - row), hn::Sub(columns[slot].load_last(row), center));
  }
};

template <bool kTail, Index kLanes, class T>
HWY_INLINE void dot_step(const Group<T>& group, Index row, Index rows, const double* x, Index x_stride,
                         Doubles (&sums)[kGroup][kLanes]) {
  SPCA_UNROLL for (Index j = 0; j < kGroup; ++j) {
    const Doubles a = group.template load<kTail>(j, row, rows);
    SPCA_UNROLL for (Index l = 0; l < kLanes; ++l) {
      sums[j][l] = hn::MulAdd(a, hn::Load(kD, x + l * x_stride + row), sums[j][l]);
    }
  }
}

template <Index kLanes, class T>
HWY_INLINE void dot_block(const Group<T>& group, const Group<T>& next, Index count, Index rows, const double* x,
                          Index x_stride, double* out, Index out_stride) {
  Doubles sums[kGroup][kLanes];
  SPCA_UNROLL for (auto& of_column : sums) { SPCA_UNROLL for (Doubles& sum : of_column) sum = hn::Zero(kD); }
  Index row = 0;
  for (; row + kWidth <= rows; row += kWidth) {
    if (DenseColumn<T>::starts_line(row)) {
      SPCA_UNROLL for (const DenseColumn<T>& ahead : next.columns) ahead.prefetch(row);
    }
    dot_step<false>(group, row, rows, x, x_stride, sums);
  }
  if (row < rows) dot_step<true>(group, row, rows, x, x_stride, sums);
  SPCA_UNROLL for (Index j = 0; j < kGroup; ++j) {
    SPCA_UNROLL for (Index l = 0; l < kLanes; ++l) {
      if (j < count) out[j * out_stride + l] = total(sums[j][l]);
    }
  }
}

template <class T>
HWY_INLINE Group<T> group_at(const DenseView& view, const double* centers, IndexSpan columns, Index first) {
  Group<T> group;
  for (Index j = 0; j < kGroup; ++j) group.set(j, view, centers, columns[std::min(first + j, std::ssize(columns) - 1)]);
  return group;
}

template <class T>
void dots_of(const DenseView& view, const double* centers, IndexSpan columns, const double* x, Index x_stride,
             Index lanes, double* out) {
  constexpr Index kMostLanes = kRegisters / 8;
  for (Index first = 0; first < std::ssize(columns); first += kGroup) {
    const auto group = group_at<T>(view, centers, columns, first);
    const auto next = group_at<T>(view, centers, columns, first + kGroup);
    const Index count = std::ssize(columns) - first;
    for (Index l = 0; l < lanes;) {
      const double* lane = x + l * x_stride;
      double* target = out + first * lanes + l;
      if (lanes - l >= kMostLanes) {
        dot_block<kMostLanes>(group, next, count, view.rows, lane, x_stride, target, lanes);
        l += kMostLanes;
      } else {
        dot_block<1>(group, next, count, view.rows, lane, x_stride, target, lanes);
        ++l;
      }
    }
  }
}

template <class T>
void products_of(const DenseView& view, const double* centers, const Panel& x, std::span<Entry> entries) {
  const Index rows = view.rows;
  const Index last = std::ssize(entries) - 1;
  for (Index first = 0; first <= last; first += kGroup) {
    Group<T> group;
    Group<T> next;
    const double* lanes[kGroup];
    Doubles sums[kGroup];
    SPCA_UNROLL for (Index j = 0; j < kGroup; ++j) {
      group.set(j, view, centers, entries[std::min(first + j, last)].column);
      next.set(j, view, centers, entries[std::min(first + kGroup + j, last)].column);
      lanes[j] = x.data(entries[std::min(first + j, last)].lane);
      sums[j] = hn::Zero(kD);
    }
    Index row = 0;
    for (; row + kWidth <= rows; row += kWidth) {
      SPCA_UNROLL for (Index j = 0; j < kGroup; ++j) {
        if (DenseColumn<T>::starts_line(row)) next.columns[j].prefetch(row);
        sums[j] = hn::MulAdd(group.template load<false>(j, row, rows), hn::Load(kD, lanes[j] + row), sums[j]);
      }
    }
    SPCA_UNROLL for (Index j = 0; j < kGroup; ++j) {
      if (row < rows)
        sums[j] = hn::MulAdd(group.template load<true>(j, row, rows), hn::Load(kD, lanes[j] + row), sums[j]);
      if (first + j <= last) entries[first + j].value = total(sums[j]);
    }
  }
}

template <class T>
void decode_of(const DenseView& view, Index column, double center, double* out) {
  const DenseColumn<T> values(view, column);
  const Index rows = view.rows;
  Index row = 0;
  for (; row + kWidth <= rows; row += kWidth) {
    hn::StoreU(hn::Sub(values.load(row), hn::Set(kD, center)), kD, out + row);
  }
  for (; row < rows; ++row) out[row] = values[row] - center;
}

template <bool kTail, Index kCount, class T>
HWY_INLINE void add_step(const Group<T>& group, const Doubles (&weights)[kCount], Index row, Index rows, double* y) {
  Doubles sum = hn::Load(kD, y + row);
  SPCA_UNROLL for (Index j = 0; j < kCount; ++j) {
    sum = hn::MulAdd(weights[j], group.template load<kTail>(j, row, rows), sum);
  }
  hn::Store(sum, kD, y + row);
}

template <Index kCount, class T>
HWY_INLINE void add_group(const DenseView& view, const double* centers, const Entry* entries, double* y) {
  Group<T> group;
  Doubles weights[kCount];
  SPCA_UNROLL for (Index j = 0; j < kCount; ++j) {
    group.set(j, view, centers, entries[j].column);
    weights[j] = hn::Set(kD, entries[j].value);
  }
  const Index rows = view.rows;
  Index row = 0;
  for (; row + kWidth <= rows; row += kWidth) add_step<false>(group, weights, row, rows, y);
  if (row < rows) add_step<true>(group, weights, row, rows, y);
}

template <class T>
void add_of(const DenseView& view, const double* centers, std::span<const Entry> entries, const Panel& y) {
  for (std::size_t i = 0; i < entries.size();) {
    const Entry* run = &entries[i];
    const bool full = i + kGroup <= entries.size() &&
                      std::all_of(run, run + kGroup, [&](const Entry& entry) { return entry.lane == run->lane; });
    if (full) {
      add_group<kGroup, T>(view, centers, run, y.data(run->lane));
    } else {
      add_group<1, T>(view, centers, run, y.data(run->lane));
    }
    i += full ? kGroup : 1;
  }
}

template <class T>
Moments moments_of(const DenseView& view, Index column) {
  const DenseColumn<T> values(view, column);
  const Index rows = view.rows;
  const auto load_or = [&](Index row, Doubles beyond) HWY_ATTR {
    if (row + kWidth <= rows) return values.load(row);
    return hn::IfThenElse(hn::FirstN(kD, rows - row), values.load_last(row), beyond);
  };
  // Sums are taken about the first value, so that a large shift costs no digits.
  const Doubles origin = hn::Set(kD, values[0]);
  Doubles low = origin;
  Doubles high = origin;
  Doubles sum = hn::Zero(kD);
  for (Index row = 0; row < rows; row += kWidth) {
    const Doubles value = load_or(row, origin);
    values.prefetch(view.stride + row);
    low = hn::Min(low, value);
    high = hn::Max(high, value);
    sum = hn::Add(sum, hn::Sub(value, origin));
  }
  Moments moments{hn::GetLane(hn::MinOfLanes(kD, low)), hn::GetLane(hn::MaxOfLanes(kD, high)),
                  hn::GetLane(origin) + total(sum) / static_cast<double>(rows), 0};
  const double range = moments.maximum - moments.minimum;
  if (!(range > 0)) return moments;
  const Doubles mean = hn::Set(kD, moments.mean);
  Doubles squares = hn::Zero(kD);
  for (Index row = 0; row < rows; row += kWidth) {
    const Doubles value = hn::Mul(hn::Sub(load_or(row, mean), mean), hn::Set(kD, 1 / range));
    squares = hn::MulAdd(value, value, squares);
  }
  moments.deviation = range * std::sqrt(total(squares));
  return moments;
}

constexpr Index kBatchColumns = 6;

/// kBatchColumns × kVectors accumulators stay in registers; each sample adds an outer product to them.
template <Index kVectors>
HWY_INLINE void batch_block(const Panel& decoded, Index rows, const double* x, Index width, Index count, double* out) {
  Doubles sums[kBatchColumns][kVectors];
  SPCA_UNROLL for (auto& of_column : sums) { SPCA_UNROLL for (Doubles& sum : of_column) sum = hn::Zero(kD); }
  const double* a = decoded.data();
  const Index stride = decoded.stride();
  for (Index row = 0; row < rows; ++row) {
    Doubles lanes[kVectors];
    SPCA_UNROLL for (Index v = 0; v < kVectors; ++v) lanes[v] = hn::Load(kD, x + row * width + v * kWidth);
    SPCA_UNROLL for (Index j = 0; j < kBatchColumns; ++j) {
      const Doubles value = hn::Set(kD, a[j * stride + row]);
      SPCA_UNROLL for (Index v = 0; v < kVectors; ++v) sums[j][v] = hn::MulAdd(value, lanes[v], sums[j][v]);
    }
  }
  SPCA_UNROLL for (Index j = 0; j < kBatchColumns; ++j) {
    SPCA_UNROLL for (Index v = 0; v < kVectors; ++v) {
      if (j < count) hn::StoreU(sums[j][v], kD, out + j * width + v * kWidth);
    }
  }
}

}  // namespace

void Decode(const DenseView& view, Index column, double center, double* out) {
  visit_reading(view, [&]<class T>(T /*reading*/) { decode_of<T>(view, column, center, out); });
}

void Dots(const DenseView& view, const double* centers, IndexSpan columns, const Panel& x, double* out) {
  visit_reading(
      view, [&]<class T>(T /*reading*/) { dots_of<T>(view, centers, columns, x.data(), x.stride(), x.count(), out); });
}

void Products(const DenseView& view, const double* centers, const Panel& x, std::span<Entry> entries) {
  visit_reading(view, [&]<class T>(T /*reading*/) { products_of<T>(view, centers, x, entries); });
}

void BatchDots(const DenseView& view, const double* centers, IndexSpan columns, const Panel& x_rows, double* out) {
  constexpr Index kMostVectors = kRegisters / 8;
  const Index width = x_rows.stride();
  const Panel decoded(view.rows, kBatchColumns);
  for (Index first = 0; first < std::ssize(columns); first += kBatchColumns) {
    const Index count = std::min(kBatchColumns, std::ssize(columns) - first);
    for (Index j = 0; j < count; ++j) Decode(view, columns[first + j], centers[columns[first + j]], decoded.data(j));
    for (Index l = 0; l < width;) {
      const Index vectors = (width - l) / kWidth;
      double* target = out + first * width + l;
      if (vectors >= kMostVectors) {
        batch_block<kMostVectors>(decoded, view.rows, x_rows.data() + l, width, count, target);
        l += kMostVectors * kWidth;
      } else if (vectors >= 2) {
        batch_block<2>(decoded, view.rows, x_rows.data() + l, width, count, target);
        l += 2 * kWidth;
      } else {
        batch_block<1>(decoded, view.rows, x_rows.data() + l, width, count, target);
        l += kWidth;
      }
    }
  }
}

void Add(const DenseView& view, const double* centers, std::span<const Entry> entries, const Panel& y) {
  visit_reading(view, [&]<class T>(T /*reading*/) { add_of<T>(view, centers, entries, y); });
}

Moments ColumnMoments(const DenseView& view, Index column) {
  return visit_reading(view, [&]<class T>(T /*reading*/) { return moments_of<T>(view, column); });
}

}  // namespace spca::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spca::kernels {

HWY_EXPORT(Decode);
HWY_EXPORT(Dots);
HWY_EXPORT(Products);
HWY_EXPORT(BatchDots);
HWY_EXPORT(Add);
HWY_EXPORT(ColumnMoments);

Moments dense_moments(const DenseView& view, Index column) { return HWY_DYNAMIC_DISPATCH(ColumnMoments)(view, column); }

void dense_dots(const DenseView& view, const double* centers, IndexSpan columns, const Panel& x, double* out) {
  HWY_DYNAMIC_DISPATCH(Dots)(view, centers, columns, x, out);
}

void dense_products(const DenseView& view, const double* centers, const Panel& x, std::span<Entry> entries) {
  HWY_DYNAMIC_DISPATCH(Products)(view, centers, x, entries);
}

void dense_batch_dots(const DenseView& view, const double* centers, IndexSpan columns, const Panel& x_rows,
                      double* out) {
  HWY_DYNAMIC_DISPATCH(BatchDots)(view, centers, columns, x_rows, out);
}

void dense_add(const DenseView& view, const double* centers, std::span<const Entry> entries, const Panel& y) {
  HWY_DYNAMIC_DISPATCH(Add)(view, centers, entries, y);
}

void dense_decode(const DenseView& view, Index column, double center, double* out) {
  HWY_DYNAMIC_DISPATCH(Decode)(view, column, center, out);
}

}  // namespace spca::kernels
#endif
