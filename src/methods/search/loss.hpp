#pragma once

#include "methods/search/problem.hpp"

namespace spca {

/// Σ wᵢ|sᵢ| over the samples, with weights w and scores s, from the product y = Az.
double absolute_sum(const DataMatrix& a, Values product);

/// The signs of the scores, times the rows' factors. A score that is rounding error has no sign.
void take_signs(std::span<double> product, Values row_factors);

/// What a start has attained, from the first column of AZ and from ‖Z‖². With several dimensions it is a lower bound.
double value_attained(const SearchProblem& problem, Values product, double squares);

/// The step on X: each start's columns of AZ become the X that maximises ⟨X, AZ⟩ under the loss. They are normalised,
/// made orthonormal, or replaced by their signs.
void step_on_x(const SearchProblem& problem, Matrix& products);

/// A ← A − y·xᵀA / xᵀy, with y = Az and x its signs. As a regression on y does, it takes the component out of every
/// variable, but it gives a sample with a large score no more say than any other.
void deflate_by_signs(DataMatrix& a, const SparseVector& z);

}  // namespace spca
