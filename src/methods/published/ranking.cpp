// The two simple rankings of d'Aspremont, Bach and El Ghaoui (2008), §3.1: take the k variables of largest variance
// (sort), or of largest weight in the first principal component (threshold), and refit.
#include <algorithm>

#include "matrix/gram_products.hpp"
#include "methods/common/growing_support.hpp"
#include "methods/common/refit.hpp"
#include "methods/common/task.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// Past this order a dense eigenproblem costs far more than Lanczos on the columns.
constexpr Index kLargestDenseOrder = 2048;

SparseVector ranking_scores(const DataMatrix& a, const Task& task) {
  if (task.options.method == Method::threshold) return principal_component(a).loading;
  return without_zeros({a.partition().own_range(), a.local().norms()});
}

}  // namespace

Solution ranking(const DataMatrix& a, const Task& task) {
  const Indices own = top_k(a.comm(), ranking_scores(a, task), task.k).indices;
  if (std::min(task.k, a.samples()) > kLargestDenseOrder) return {refit_support(a, own).loading};
  if (task.k > a.samples()) return {loading_along(a, task.eigensolver.top(outer_gram(a, own)).vector, own)};
  const Indices all = a.comm().allgatherv(own);
  const Vector weights = task.eigensolver.top(a.gram(all)).vector;
  return {loading_along(a, direction_of(a, a.partition().part_of({all, weights})), own)};
}

std::vector<Solution> ranking_path(const DataMatrix& a, const Task& task) {
  GrowingSupport support(a, task.eigensolver, task.k);
  std::vector<Solution> path;
  for (const Index variable : ranked_top_k(a.comm(), ranking_scores(a, task), task.k).indices) {
    support.add(variable);
    path.push_back(task.once("point", [&] { return support.solution(support.leading()); }));
    task.monitor.report(static_cast<double>(support.size()) / static_cast<double>(task.k));
  }
  path.resize(task.k, Solution(path.back()));
  return path;
}

}  // namespace spca
