#include "methods/search/group_starts.hpp"

#include "core/ties.hpp"
#include "matrix/square_factor.hpp"
#include "methods/common/lanczos.hpp"
#include "methods/search/search.hpp"

namespace spca {
namespace {

/// A column for each of these loadings, which every rank has whole.
DataMatrix scores_of(const DataMatrix& a, const std::vector<SparseVector>& loadings) {
  const Partition owners = Partition::even(a.comm(), std::ssize(loadings));
  Matrix own(a.samples(), 0);
  for (Index first = 0; first < owners.total(); first += lanes_per_pass(a)) {
    std::vector<SparseVector> some;
    for (Index l = first; l < std::min(first + lanes_per_pass(a), owners.total()); ++l)
      some.push_back(a.partition().part_of(loadings[l]));
    const Matrix scores = a.times(some);
    for (const Index l : owners.owned(index_range(scores.columns(), first))) own.append(scores.column(l - first));
  }
  return matrix_of_columns(a, owners, own);
}

}  // namespace

std::vector<std::pair<Index, Index>> runs_of_groups(const SearchProblem& problem, IndexSpan groups, Index first,
                                                    Index most_members) {
  std::vector<std::pair<Index, Index>> runs;
  for (Index place = first, members = 0; place < std::ssize(groups); ++place) {
    const Index size = std::ssize(problem.constraints.groups[groups[place]]);
    if (runs.empty() || members + size > most_members) {
      runs.emplace_back(place, place);
      members = 0;
    }
    members += size;
    ++runs.back().second;
  }
  return runs;
}

Vector start_from_groups(const SearchProblem& problem, const Schedule& schedule) {
  constexpr double kMostMultiplyAdds = 1e10;
  constexpr Index kMostScores = Index{1} << 22;
  const DataMatrix& a = problem.a;
  const std::vector<Indices>& groups = problem.constraints.groups;
  Indices filled = index_range(std::ssize(groups));
  std::erase_if(filled, [&](Index g) { return groups[g].empty(); });
  // Counted alike on both routes.
  const Index rows = std::min(a.samples(), a.variables());
  double work = 0;
  for (const Indices& group : groups) work += square(static_cast<double>(group.size())) * static_cast<double>(rows);
  if (work > kMostMultiplyAdds || problem.k * a.samples() > 16 * kMostScores) return {};

  const std::vector<LanczosResult> leading = map_groups(problem, filled, [](const Matrix& sigma) {
    Vector start;
    for (Index i = 0; i < sigma.rows(); ++i) start.push_back(KeyedRandom(0).uniform(i) - 0.25);
    return lanczos(sigma, std::move(start), 1e-10);
  });
  Indices best =
      largest_positions(column_of(leading, &LanczosResult::value), std::max(kMostScores / a.samples(), problem.k));
  make_set(best);
  std::vector<SparseVector> loadings;
  for (const Index place : best) loadings.push_back({groups[filled[place]], leading[place].vector});
  const DataMatrix scores = scores_of(a, loadings);
  if (scores.live_variables() == 0) return {};
  const SearchProblem among_scores{scores, kNoConstraints, std::min(problem.k, scores.live_variables())};
  // It is soon done again, so it keeps no steps.
  Monitor unrecorded;
  return scores.times(search(among_scores, {unrecorded, schedule.random})[0].loading);
}

}  // namespace spca
