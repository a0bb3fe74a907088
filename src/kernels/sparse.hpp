#pragma once

#include <cstdint>
#include <span>

#include "core/matrix.hpp"
#include "kernels/element_type.hpp"
#include "kernels/panel.hpp"

// Loops over compressed local columns, with the meaning of those in dense.hpp. A column's centre is applied through
// the sum of x, unless the column has no implicit zeros: then it is subtracted from each value, and costs no digits.
namespace spca::kernels {

struct SparseView {
  const Index* starts;
  const std::int32_t* row_of;
  const void* values;
  ElementType type;  ///< float32 or float64.
  Index rows;
  Index size;                       ///< Entries in the arrays; none beyond them is read.
  const double* fillers = nullptr;  ///< For each column, what a NaN is read as.
};

/// out[j · out_stride] = a_{columns[j]}ᵀx.
void sparse_dots(const SparseView& view, const double* centers, IndexSpan columns, const double* x, double x_sum,
                 double* out, Index out_stride);

void sparse_batch_dots(const SparseView& view, const double* centers, IndexSpan columns, const Panel& x_rows,
                       const double* x_sums, double* out);

void sparse_add(const SparseView& view, const double* centers, std::span<const Entry> entries, const Panel& y,
                double* offsets);

}  // namespace spca::kernels
