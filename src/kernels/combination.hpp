#pragma once

#include <span>

namespace spca::kernels {

struct Term {
  const double* vector;
  double weight;
};

/// out += Σ weight · vector, in one sweep over `out`.
void add_combination(std::span<const Term> terms, std::span<double> out);

}  // namespace spca::kernels
