#pragma once

#include <cstdint>

#include "kernels/dense.hpp"

// Products of 8-bit columns with 16-bit vectors. They are exact, in 32-bit integers.
namespace spca::kernels {

/// A column is about offset + step · code, and `error` is the norm of what that leaves out.
struct Quantization {
  double offset;
  double step;
  double error;
};

/// Writes `rows` codes, and up to seven bytes more.
Quantization quantize(const DenseView& view, Index column, std::uint8_t* codes);

/// Rows of the 16-bit vectors are padded with zeros to a multiple of this, and lanes of a batch to half of it.
/// An array of codes has as many spare bytes behind its last column, to meet those zeros.
inline constexpr Index kCoarseBlock = 32;

/// out[j · lanes + l] = codes of columns[j] · x[l], where lane l begins at x + l · padded rows.
void coarse_dots(const DenseView& codes, IndexSpan columns, const std::int16_t* x, Index lanes, std::int32_t* out);

/// The same for a batch of `width` padded lanes: x holds, for each pair of rows, both values of every lane.
void coarse_batch_dots(const DenseView& codes, IndexSpan columns, const std::int16_t* x, Index width,
                       std::int32_t* out);

/// From the integer products to estimates: tile[j, l] = steps[i] · scales[l] · product + shifts[i] · sums[l].
struct CoarseScales {
  const double* steps;
  const double* shifts;
  const double* scales;
  const double* sums;
};

void coarse_estimates(const std::int32_t* products, Index product_width, IndexSpan columns, const CoarseScales& scales,
                      Index width, double* tile);

/// Turns estimates into ceilings: |tile[j, l]| + errors[j] · norms[l] + lengths[j] · misses[l].
void add_margins(double* tile, Index count, Index width, const double* errors, const double* norms,
                 const double* lengths, const double* misses);

}  // namespace spca::kernels
