#include "run/fit.hpp"

#include <algorithm>

#include "core/checks.hpp"
#include "matrix/square_factor.hpp"
#include "methods/common/deflation.hpp"
#include "options/check.hpp"
#include "run/components.hpp"
#include "run/cross_validation.hpp"
#include "run/describe.hpp"
#include "run/joint.hpp"

namespace spca {
namespace {

/// Other deflations leave variance that earlier components have counted, which can put a target out of reach.
bool may_turn_to_schur(const FitOptions& options) {
  const MethodInfo& method = chosen_method(options);
  return !options.deflation && method.deflation != Deflation::schur && method.takes("deflation");
}

}  // namespace

Result run_fit(const PreparedData& data, const Run& run) {
  const FitOptions& options = run.options;
  check_options(options);
  if (options.choose_cardinality) check_can_cross_validate(data, options);
  const Index count = component_count(options);
  const DataMatrix a = reduce_if_tall(data.matrix, count);
  check_against_data(a, options);

  std::optional<VarianceTarget> target;
  if (options.variance_target) target.emplace(a, *options.variance_target, count);
  std::optional<Certifier> certifier;
  if (options.certify) certifier.emplace(data, a, run, count);
  const bool proves_in_turn = certifier && adopts_better_supports(options);
  const Problem problem{data, a, target, proves_in_turn ? &*certifier : nullptr};

  std::vector<Solution> solutions = find_components(problem, run);
  const auto misses_target = [&] { return target && !target->is_met_by(loadings_of(solutions)); };
  Names warnings;
  if (may_turn_to_schur(options) && misses_target()) {
    FitOptions with_schur = options;
    with_schur.deflation = Deflation::schur;
    solutions = find_components(problem, {with_schur, run.monitor, run.eigensolver});
    warnings.emplace_back("the method's own deflation fell short of the target, so `deflation=schur` was used");
  }
  if (options.joint) refine_jointly(a, run, solutions);
  for (Index j = 0; certifier && !proves_in_turn && j < count; ++j) certifier->certify(solutions, j, false);
  if (certifier) certifier->tighten(solutions, proves_in_turn, [&] { solve_in_turn(problem, run, solutions); });
  if (misses_target()) warnings.emplace_back("the variance target is out of reach under these constraints; lower it");

  Result result = describe_components(data, run, solutions);
  std::ranges::move(warnings, std::back_inserter(result.warnings));
  return result;
}

Result run_certify(const PreparedData& data, const Run& run, const std::vector<SparseVector>& loadings) {
  const DataMatrix a = reduce_if_tall(data.matrix, std::ssize(loadings));
  Certifier certifier(data, a, run, std::ssize(loadings));
  std::vector<Solution> solutions;
  for (const SparseVector& loading : loadings) normalize(a.comm(), solutions.emplace_back(Solution{loading}).loading);
  for (Index j = 0; j < std::ssize(solutions); ++j) certifier.certify(solutions, j, false);
  certifier.tighten(solutions, false, {});
  Result result = describe_components(data, run, solutions);
  result.method = "given";
  return result;
}

void check_against_data(const DataMatrix& a, const FitOptions& options) {
  for (const Index k : options.cardinality) {
    if (k > a.variables())
      refuse("a cardinality of {} is more than the {} variables; lower it, or see `samples_in`", k, a.variables());
  }
  const Index count = component_count(options);
  const Index rank = count == 1 ? 1 : rank_up_to(a, std::min({count, a.samples(), a.variables()}));
  if (rank < count) refuse("the data has rank {}, so it cannot give {} components; lower `components`", rank, count);
}

}  // namespace spca
