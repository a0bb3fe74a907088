#pragma once

#include "matrix/data_matrix.hpp"

// Σ ≈ LLᵀ + Ψ with a diagonal Ψ: what the variables share, and each one's own noise. Each rank has its own rows of L.
// Both functions are collective.
namespace spca {

/// A panel rests on the weakest factors as much as on the strongest, so it needs them to be more exact.
enum class FactorEffort { quick, thorough };

/// L with orthogonal columns, the longest first. It has fewer than `count` if the variables share no more.
Matrix shared_factors(const DataMatrix& a, Index count, std::uint64_t seed, FactorEffort effort);

/// The diagonal of Ψ for this rank's variables. It is positive, but for a dead variable.
Vector own_noise(const DataMatrix& a, const Matrix& factors);

}  // namespace spca
