#pragma once

#include <cstdint>
#include <span>

#include "core/matrix.hpp"
#include "kernels/panel.hpp"

// Loops over one block of rows whose non-zeros are codes into a table. Each value of column j is read less shifts[j].
namespace spca::kernels {

/// What a code stands for. The row counts from the block's first. Fetching the table is most of the cost of reading a
/// few columns, so it has no padding.
struct [[gnu::packed]] Symbol {
  double value;
  std::uint16_t row;
};

struct CodedView {
  std::span<const Symbol> table;
  const std::uint32_t* starts;  ///< Of each column's codes, and of their end.
  const std::uint16_t* codes;

  std::span<const std::uint16_t> column(Index j) const { return {codes + starts[j], codes + starts[j + 1]}; }
};

/// out[j · out_stride] += the product of column columns[j] with x. `scratch` is working space.
void coded_dots(const CodedView& view, IndexSpan columns, const double* shifts, const double* x, Vector& scratch,
                double* out, Index out_stride);

/// The same for 4, 8 or 16 lanes, which lie side by side in each row of x and of `out`.
void coded_batch_dots(const CodedView& view, IndexSpan columns, const double* shifts, const double* x, Index lanes,
                      double* out, Index out_stride);

}  // namespace spca::kernels
