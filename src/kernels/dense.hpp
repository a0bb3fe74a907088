#pragma once

#include <span>

#include "core/matrix.hpp"
#include "kernels/element_type.hpp"
#include "kernels/panel.hpp"

// Loops over dense local columns. Each column is read as aⱼ = stored values − centers[j].
namespace spca::kernels {

/// Columns `stride` elements apart.
struct DenseView {
  const void* data;
  ElementType type;
  Index rows;
  Index stride;
  Index size;                       ///< Elements in the array; none beyond them is read.
  const double* fillers = nullptr;  ///< For each column, what a NaN is read as. Only for floats and doubles.
};

struct Moments {
  double minimum;
  double maximum;
  double mean;       ///< Not finite if a value is not.
  double deviation;  ///< √Σ(v − mean)².
};

Moments dense_moments(const DenseView& view, Index column);

/// out[j · lanes + l] = a_{columns[j]}ᵀ x[l]. A column's result does not depend on its neighbours.
void dense_dots(const DenseView& view, const double* centers, IndexSpan columns, const Panel& x, double* out);

/// Sets each entry's value to a_columnᵀ x[lane], to the same bits as dense_dots.
void dense_products(const DenseView& view, const double* centers, const Panel& x, std::span<Entry> entries);

/// The same for many lanes: `x_rows[i]` holds sample i of every lane, and `out` has x_rows.stride() values a column.
void dense_batch_dots(const DenseView& view, const double* centers, IndexSpan columns, const Panel& x_rows,
                      double* out);

/// y[lane] += value · a_column for each entry.
void dense_add(const DenseView& view, const double* centers, std::span<const Entry> entries, const Panel& y);

/// Writes exactly `rows` values.
void dense_decode(const DenseView& view, Index column, double center, double* out);

}  // namespace spca::kernels
