#pragma once

#include "matrix/prepare.hpp"
#include "parallel/eigensolver.hpp"

// Matrices A of at most n rows that stand for a given Σ = AᵀA. No method can tell them from the data itself.
// Up to 4,096 variables they keep Σ at hand.
namespace spca {

/// Factors a covariance or correlation matrix. Eigenvalues that rounding has made negative go to a second factor.
/// Scaling turns it into a correlation.
PreparedData prepare_covariance(const Dataset& data, const Preprocessing& preprocessing, Eigensolver& eigensolver);

/// Scales Σ to a unit diagonal, so that small variables keep their digits in a factor. Returns √diag Σ.
Vector to_unit_diagonal(Matrix& sigma);

/// This rank's columns of factor · diag(lengths).
DataMatrix matrix_of(const Communicator& comm, const Partition& partition, const Matrix& factor, Values lengths);

/// A matrix of these columns of each rank, on the ranks of `like`, which runs as that does.
DataMatrix matrix_of_columns(const DataMatrix& like, const Partition& partition, const Matrix& own);

/// A factor of a positive semidefinite Σ that every rank holds.
DataMatrix factor_of(const Communicator& comm, const Partition& partition, Matrix sigma);

/// The same for Σ = diag(lengths) · correlation · diag(lengths), or nothing if the correlation's pivot number
/// `components` is under `least_pivot`. Decisions rest on Σ, so every rank must give the same bits.
std::optional<DataMatrix> resolved_factor(const Communicator& comm, const Partition& partition, Matrix correlation,
                                          Vector lengths, Index components, double least_pivot);

/// A factor of AᵀA where that has at most half as many values as A, and otherwise A. AᵀA has half the digits of A, so
/// A also stays where `components` would need the differences between nearly equal columns.
DataMatrix reduce_if_tall(const DataMatrix& a, Index components = 1);

/// Whether the stored values form a symmetric matrix, judged by uᵀXv = vᵀXu for random u and v.
bool looks_symmetric(const Dataset& data);

}  // namespace spca
