#pragma once

#include <cstdint>
#include <functional>

#include "kernels/panel.hpp"

// Exact products of genotypes with each other, by counting bits. Below, t is a call less 1, or 0 if it is missing, and
// m is 1 if it is missing.
namespace spca::kernels {

/// A column as three planes of this many words each, with a bit for each call: t is not 0, t is −1, and m.
/// The calls are in an order of their own, and those that pad the column count as calls of 0.
inline Index plane_words(Index stride) { return round_up(stride / 16, kVectorDoubles); }
void genotype_planes(const std::uint8_t* bytes, Index stride, std::uint64_t* planes);

/// Sums over the calls of two columns.
struct PlaneSums {
  std::int64_t tt = 0;
  std::int32_t tm = 0;
  std::int32_t mt = 0;
  std::int32_t mm = 0;
};

struct Planes {
  const std::uint64_t* words;
  Index missing;
};

/// out[j · left.size() + i] is for left[i] and right[j]. Only those for which `is_wanted` holds need be right.
void plane_products(std::span<const Planes> left, std::span<const Planes> right, Index words,
                    const std::function<bool(Index i, Index j)>& is_wanted, PlaneSums* out);

}  // namespace spca::kernels
