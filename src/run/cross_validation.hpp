#pragma once

#include <functional>

#include "matrix/prepare.hpp"
#include "methods/common/task.hpp"

namespace spca {

inline constexpr Index kDefaultFolds = 5;

/// Refuses data that cannot be split into folds.
void check_can_cross_validate(const PreparedData& data, const FitOptions& options);

/// Finds the component after the given loadings in the deflated matrix of some samples.
using SolveOn = std::function<Solution(const DataMatrix&, const Task&, const std::vector<SparseVector>& earlier)>;

/// The least cardinality on the curve that is within one standard error of the best.
Index chosen_cardinality(const std::vector<CurvePoint>& curve);

/// `solve` on `deflated`, at the least cardinality whose variance on held-out samples is within one standard error of
/// the best. The answer carries the curve.
Solution solve_at_chosen_cardinality(const PreparedData& data, const DataMatrix& deflated, const Task& task,
                                     const std::vector<Solution>& earlier, const SolveOn& solve);

}  // namespace spca
