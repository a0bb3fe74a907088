#pragma once

#include "spca/methods/result.hpp"
#include "storage/dataset.hpp"

// The fills that are fitted to the data: half the least value, and a low-rank fit. All of it is collective.
namespace spca {

/// A recipe with the preprocessing, and with its `means`, `fill_patterns` and `fill_scales` for data in storage.
Recipe fit_fill(const Dataset& data, const Preprocessing& preprocessing, Values weights);

/// I − BᵀB, for the recipe's patterns B. It must be taken over all the variables of the fit.
Matrix prior_of_patterns(const Communicator& comm, const Recipe& recipe);

/// The data with its gaps filled by such a recipe, and with a warning if it had any.
Dataset with_gaps_filled(Dataset data, const Recipe& recipe, const Matrix& prior, Values weights, Names& warnings);

/// For each row x of `values`, with its gaps left out, the u that minimises ‖x − Bu‖² + uᵀ · prior · u. The gaps are
/// then filled from Bu. Each rank has its own columns of the values, and those rows of B. Returns a row for each u.
Matrix fill_from_patterns(const Communicator& comm, Matrix& values, const Matrix& patterns, const Matrix& prior);

}  // namespace spca
