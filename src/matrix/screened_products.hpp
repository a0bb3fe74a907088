#pragma once

#include "matrix/data_matrix.hpp"

// Passes that keep only the large entries of AᵀX, and so can skip most columns.
namespace spca {

/// Keeps cᵢ = aᵢᵀxₗ where |cᵢ| > levels[l]: whole if hard, shrunk towards 0 by the level if soft.
struct Threshold {
  enum class Kind { hard, soft };
  Kind kind;
  Vector levels;
};

/// With tᵢ the thresholded cᵢ, for each lane:
struct Sweep {
  Matrix gradient;    ///< Σ tᵢaᵢ.
  Vector objectives;  ///< Σ tᵢ² if soft; Σ (tᵢ² − level²) if hard.
  Vector counts;      ///< The tᵢ that are not 0.
};

/// This rank's tᵢ that are not 0, for each lane. It does not communicate.
std::vector<SparseVector> thresholded(const DataMatrix& a, const Matrix& x, const Threshold& threshold);

/// Reads each column once, and makes one allreduce.
Sweep sweep(const DataMatrix& a, const Matrix& x, const Threshold& threshold);

/// For each lane, the k entries of Aᵀx of largest magnitude, or the k largest positive ones. `least` may give each lane
/// a value that is known to be under them. Collective.
std::vector<SparseVector> top_products(const DataMatrix& a, const Matrix& x, Index k, Signs signs = Signs::any,
                                       const Vector& least = {});

}  // namespace spca
