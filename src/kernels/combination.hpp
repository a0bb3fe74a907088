#pragma once

#include <span>

namespace spca::kernels {

struct Term {
  const double* vector;
  double weight;
};

/// aᵀb and 1ᵀa, whose last bits vary between processors.
double quick_dot(std::span<const double> a, std::span<const double> b);
double quick_total(std::span<const double> a);

/// out += Σ weight · vector, in one sweep over `out`.
void add_combination(std::span<const Term> terms, std::span<double> out);

}  // namespace spca::kernels
