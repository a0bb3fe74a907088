#pragma once

#include "matrix/data_matrix.hpp"

// Σ ≈ LLᵀ + Ψ with a diagonal Ψ: what the variables share, and each one's own noise. Each rank has its own rows of L.
namespace spca {

/// A panel rests on the weakest factors as much as on the strongest, so it needs them to be more exact.
enum class FactorEffort { quick, thorough };

/// L, with the longest column first. It has fewer than `count` if the variables share no more. Collective.
Matrix shared_factors(const DataMatrix& a, Index count, std::uint64_t seed, FactorEffort effort);

/// The diagonal of Ψ for this rank's variables. It is positive, but for a dead variable.
Vector own_noise(const DataMatrix& a, const Matrix& factors);

/// The same, but at least half the median. Factors that were fitted to the variables can leave some of them next to no
/// noise by chance. Collective.
Vector floored_noise(const DataMatrix& a, const Matrix& factors);

/// By how much chance lifts the largest eigenvalue of independent variables' correlation above 1 (Marchenko and
/// Pastur). Without a number of samples it is 0.
inline double chance_eigenvalue(Index variables, double samples) {
  return samples > 0 ? square(1 + std::sqrt(static_cast<double>(variables) / samples)) - 1 : 0;
}

}  // namespace spca
