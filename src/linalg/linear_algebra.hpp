#pragma once

#include <optional>

#include "core/matrix.hpp"

// BLAS and LAPACK on one rank. Their last bits vary between processors: broadcast a result before it steers ranks.
namespace spca {

Matrix multiply(const Matrix& a, const Matrix& b);
Vector multiply(const Matrix& a, Values x);
/// AᵀB.
Matrix transpose_multiply(const Matrix& a, const Matrix& b);
Vector transpose_multiply(const Matrix& a, Values x);
/// ABᵀ.
Matrix multiply_transposed(const Matrix& a, const Matrix& b);
/// AᵀA.
Matrix inner_gram(const Matrix& a);
/// Adds that to the lower triangle of the target.
void add_lower_inner_gram(Matrix& target, const Matrix& a);
/// target += factor · ABᵀ.
void add_product_with_transpose(Matrix& target, double factor, const Matrix& a, const Matrix& b);
/// Adds to `panel` the part of LRᵀ from (first, first) on that has its shape. If `left` is `right`, it leaves out the
/// entries above the diagonal.
void add_lower_panel(Matrix& panel, const Matrix& left, const Matrix& right, Index first = 0);
/// Adds AAᵀ, for the first `columns` of A, to the lower triangle of the leading block of a target with these rows.
void add_lower_outer_gram(double* target, Index rows, const Matrix& a, Index columns);
/// target += factor · a, with the processor's widest vectors.
void add_scaled_quickly(std::span<double> target, double factor, Values a);

/// Each column j times factor(j).
template <class Factor>
Matrix scaled_columns(Matrix columns, const Factor& factor) {
  for (Index j = 0; j < columns.columns(); ++j) scale(columns.column(j), factor(j));
  return columns;
}

/// Removes from x its part in the span of the orthonormal columns of `basis`.
void orthogonalize(std::span<double> x, const Matrix& basis);

/// Solves AX = B; nothing if A is singular.
std::optional<Matrix> solve(Matrix a, Matrix b);

/// F with FᵀF = A and as many rows as A has rank, by pivoted Cholesky. Pivots up to `negligible` count as 0.
Matrix semidefinite_factor(Matrix a, double negligible);

struct Eigenpair {
  double value = 0;
  Vector vector;

  void fields(auto& visit) { visit(value, vector); }
};

/// Ascending values, with one vector in each column.
struct Spectrum {
  Vector values;
  Matrix vectors;

  /// The last `most` pairs, or all if there are fewer.
  Spectrum largest(Index most) const;
  void fields(auto& visit) { visit(values, vectors); }
};

Spectrum symmetric_spectrum(Matrix a);
/// Ascending.
Vector symmetric_eigenvalues(Matrix a);
Eigenpair top_eigenpair(const Matrix& a);
double largest_eigenvalue(Matrix a);
bool is_positive_definite(Matrix a);
/// Overwrites that triangle with the Cholesky factor, and returns whether there is one.
bool factor_upper_triangle(Matrix& a);

/// A ceiling on the sum of the `count` largest eigenvalues, at most 1e-11 of ‖A‖ for each above it. It trusts no
/// eigensolver: factors of level · I − A count the eigenvalues above each level (Sylvester's law of inertia).
double confirmed_sum_of_largest(const Matrix& a, Index count);
/// The same, given what the ascending eigenvalues are thought to be. One that proves too low gives way to ‖A‖.
double confirmed_sum_of_largest(const Matrix& a, Index count, Values eigenvalues);

/// e = ‖A − VΛVᵀ‖ + ‖VᵀV − I‖ · max|λ|, measured. Each of A's eigenvalues is within e of the spectrum's, and
/// A ⪯ V(Λ − τI)₊Vᵀ + (τ + e)I for any τ from 0 to max|λ|.
double error_of_spectrum(const Matrix& a, const Spectrum& spectrum);
/// ‖YᵀY − I‖.
double skew_of(const Matrix& y);
Eigenpair top_tridiagonal_eigenpair(Vector diagonal, Vector off_diagonal);

/// A = U diag(values) Vᵀ, thin, with the values descending.
struct Svd {
  Matrix u;
  Vector values;
  Matrix v;
};

Svd singular_value_decomposition(Matrix a);

/// The X with orthonormal columns that maximises ⟨G, X⟩. Where G has lost rank, X stays closest to `previous`.
Matrix polar_factor(const Matrix& gradient, const Matrix& previous);

}  // namespace spca
