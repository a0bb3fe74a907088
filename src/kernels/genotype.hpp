#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "core/matrix.hpp"
#include "kernels/panel.hpp"

// Loops over genotypes at two bits a call, four to a byte from the low bits up. The codes 0, 1 and 2 are those values,
// and 3 is missing. A column is padded with zeros to whole blocks.
namespace spca::kernels {

inline constexpr Index kGenotypeBlock = 64;
inline constexpr unsigned kMissingCall = 3;

struct Calls {
  const std::uint8_t* bytes;
  double filler;  ///< What a missing call is read as; 0 if there is none.
};

/// out[j · width + l] = columns[j]ᵀx[first_lane + l]. A result does not depend on its neighbours.
void genotype_dots(std::span<const Calls> columns, const Panel& x, Index first_lane, Index lanes, Index width,
                   double* out);
/// y += Σ weights[j] · columns[j], where `rows` is a multiple of 8.
void genotype_add(std::span<const Calls> columns, const double* weights, Index rows, double* y);

/// A rough product reads a call as this many times its value, and a missing one as the nearest whole number to that.
inline constexpr int kRoughScale = 8;
/// With more rows, a rough product could pass 31 bits.
inline constexpr Index kMostRoughRows = Index{1} << 20;

/// out[j · width + l] = roughly(columns[j])ᵀxₗ, exactly. Lane l takes 4 · stride bytes of x, in which row 4b + s is at
/// s · stride + b.
void genotype_rough_dots(std::span<const Calls> columns, Index stride, const std::int8_t* x, Index lanes, Index width,
                         std::int32_t* out);

/// The base of a second digit. What the first leaves is at most half of this, and fits in a byte.
inline constexpr int kDigit = 128;

/// x is about scale · (first digits + second digits / kDigit).
struct Digits {
  double scale = 0;
  std::array<double, 2> sums{};     ///< Of each digit.
  std::array<double, 2> squares{};  ///< Of what each leaves, in its own units.
  double excess = 0;                ///< Σ (xᵢ² − level)₊.
};

/// Writes the two digits of a lane as two lanes for the rough products, which must be zero before.
Digits genotype_digits(const Panel& x, Index lane, double level, Index stride, std::int8_t* digits);

}  // namespace spca::kernels
