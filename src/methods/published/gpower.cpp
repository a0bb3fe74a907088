// Journée, Nesterov, Richtárik and Sepulchre, "Generalized power method for sparse principal component analysis",
// JMLR 11 (2010). Over X with orthonormal columns, maximise
//   l1: Σⱼ Σᵢ [µⱼ|aᵢᵀxⱼ| − γⱼ]₊²        l0: Σⱼ Σᵢ [(µⱼaᵢᵀxⱼ)² − γⱼ]₊
// The terms that stay positive are the support. A penalty is given as a fraction of the one that leaves nothing in
// the component of the largest µ.
#include "methods/published/gpower.hpp"

#include <cmath>

#include "methods/common/deflation.hpp"
#include "methods/common/gradient_scheme.hpp"
#include "methods/common/refit.hpp"
#include "methods/published/penalties.hpp"

namespace spca {
namespace {

constexpr double kPaperTolerance = 1e-4;

/// Algorithm 6: on a fixed pattern, maximise Σⱼ µⱼ xⱼᵀAzⱼ by turns in Z and X.
Ascent fill_block(const DataMatrix& a, const Task& task, Values weights, Matrix x, std::vector<SparseVector>& z) {
  const auto evaluate = [&](const Matrix& point) {
    double objective = 0;
    for (Index j = 0; j < point.columns(); ++j) {
      z[j] = a.transpose_times(point.column(j), z[j].indices);
      objective += weights[j] * normalize(a.comm(), z[j]);
    }
    Matrix gradient = a.times(z);
    for (Index j = 0; j < point.columns(); ++j) scale(gradient.column(j), weights[j]);
    return Evaluation{objective, std::move(gradient)};
  };
  return maximize_convex(a.comm(), evaluate, std::move(x), task.stop_rule(kPaperTolerance), task.monitor);
}

}  // namespace

Threshold penalty_threshold(const DataMatrix& a, Penalty penalty, Values gammas) {
  Threshold threshold{penalty == Penalty::l0 ? Threshold::Kind::hard : Threshold::Kind::soft, {}};
  for (const double gamma : gammas) {
    threshold.levels.push_back(a.largest_norm() * (penalty == Penalty::l0 ? std::sqrt(gamma) : gamma));
  }
  return threshold;
}

Vector block_weights(const Task& task, Index count) {
  Vector weights;
  for (Index j = 0; j < count; ++j) weights.push_back(for_component(task.options.weights, j, 1.0));
  return weights;
}

std::vector<Solution> gpower_block(const DataMatrix& a, const Task& task, Values gammas) {
  const Index count = std::ssize(gammas);
  const Vector weights = block_weights(task, count);
  // µⱼ|aᵢᵀxⱼ| passes its level when |aᵢᵀxⱼ| passes the level over µⱼ.
  Threshold threshold = penalty_threshold(a, task.penalty(), gammas);
  for (Index j = 0; j < count; ++j) threshold.levels[j] *= std::ranges::max(weights) / weights[j];

  const auto evaluate = [&](const Matrix& x) {
    Sweep sweep = spca::sweep(a, x, threshold);
    double objective = 0;
    for (Index j = 0; j < count; ++j) {
      objective += square(weights[j]) * sweep.objectives[j];
      scale(sweep.gradient.column(j), square(weights[j]));
    }
    return Evaluation{objective, std::move(sweep.gradient)};
  };
  // The paper starts at the largest column, (38), and leaves the orthogonal rest open.
  Matrix start = count == 1 ? a.gather(a.largest_columns(1)) : pivoted_directions(a, count);
  normalize(start.column(0));
  const Ascent ascent =
      maximize_convex(a.comm(), evaluate, std::move(start), task.stop_rule(kPaperTolerance), task.monitor);

  // Table 1: l0 keeps the products as they are; l1 refits them.
  std::vector<SparseVector> z = thresholded(a, ascent.point, threshold);
  bool converged = ascent.converged;
  if (task.penalty() == Penalty::l1 && count == 1) z[0] = refit(a, z[0]).loading;
  if (task.penalty() == Penalty::l1 && count > 1) converged &= fill_block(a, task, weights, ascent.point, z).converged;

  std::vector<Solution> solutions;
  for (Index j = 0; j < count; ++j) {
    normalize(a.comm(), z[j]);
    solutions.push_back({std::move(z[j]), ascent.iterations, converged, gammas[j]});
  }
  return solutions;
}

std::vector<Solution> gpower_together(const DataMatrix& a, const Task& task, Index components) {
  return penalized_together(gpower_block, a, task, components);
}

Solution gpower(const DataMatrix& a, const Task& task) { return gpower_together(a, task, 1)[0]; }

}  // namespace spca
