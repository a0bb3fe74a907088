#pragma once

#include <gtest/gtest.h>

#include "core/random.hpp"
#include "linalg/linear_algebra.hpp"
#include "matrix/prepare.hpp"
#include "matrix/routes.hpp"
#include "run/fit.hpp"
#include "spca/core/errors.hpp"

// Small problems that every rank holds whole, and plain serial answers to them.
namespace spca::test {

/// These two come from the back end that the tests run on.
Communicator world();
const char* shared_eigensolver();

Matrix gaussian(Index rows, Index columns, Index seed);
/// Columns of unequal size that share a few factors.
Matrix correlated(Index rows, Index columns, Index seed);
/// By turns: plain, rank-deficient, with duplicate columns, with zero columns, and with equal norms.
Matrix awkward(Index rows, Index columns, Index seed);
Matrix centred(Matrix x);

/// The seed picks the partition: uneven, and often with empty ranks.
Partition uneven_partition(Index total, Index seed);
Dataset spread(const Matrix& x, Index seed = 0, ElementType type = ElementType::float64);
/// Its entries arrive backwards, and with every value in two halves.
Dataset spread_sparse(const Matrix& x, Index seed);
/// The values in a CodedStorage, which is offered the zeros too.
std::shared_ptr<const Storage> coded(const Matrix& x);
Dataset spread_coded(const Matrix& x, Index seed);
/// Dense values that are 0, 1, 2 or missing, at two bits each.
Dataset as_genotypes(Dataset data);
/// All of it on this rank.
Dataset alone(const Matrix& x);
/// A DataMatrix whose columns are exactly those of x.
DataMatrix exactly(const Matrix& x, Index seed = 0);

using Solver = Result (*)(const PreparedData&, const Run&);
Result solve_dataset(const Dataset& data, const FitOptions& options, const Preprocessing& preprocessing = {},
                     Solver solver = run_fit, const Constraints* constraints = nullptr);
Result fit_matrix(const Matrix& x, const FitOptions& options, Index seed = 0, const Preprocessing& preprocessing = {});
/// The same on this rank alone.
Result fit_alone(const Matrix& x, const FitOptions& options, const Preprocessing& preprocessing = {});

/// The same on every rank.
std::string unused_path();

Vector to_dense(const SparseVector& z, Index length, const Communicator& comm = world());
Indices support_of(Values z);
/// The k entries of largest magnitude, with the rest made 0.
Vector truncated(Vector z, Index k);
/// Σ's top eigenpair on a support, as a vector over all variables.
Eigenpair leading_on(const Matrix& sigma, IndexSpan support);
void for_each_subset(Index n, Index k, const std::function<void(const Indices&)>& visit);
double exhaustive_optimum(const Matrix& sigma, Index k);

testing::AssertionResult near(Values actual, Values expected, double tolerance = 1e-9);
/// The same for unit vectors whose sign is free.
testing::AssertionResult same_direction(Values actual, Vector expected, double tolerance = 1e-8);

}  // namespace spca::test
