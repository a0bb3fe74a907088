#pragma once

#include "methods/search/problem.hpp"
#include "parallel/teams.hpp"

namespace spca {

/// Cuts a list of groups, from its place `first` on, into runs of one group or of at most so many members.
std::vector<std::pair<Index, Index>> runs_of_groups(const SearchProblem& problem, IndexSpan groups, Index first,
                                                    Index most_members);

/// The value of a function of Σ on each of these groups, none of which is empty. Collective.
template <class Function>
auto map_groups(const SearchProblem& problem, IndexSpan groups, Function&& function) {
  // Longer runs take fewer messages, and more entries that are not needed.
  constexpr Index kMembersAtOnce = 96;
  const DataMatrix& a = problem.a;
  std::vector<std::invoke_result_t<Function, const Matrix&>> values;
  for (const auto& [begin, end] : runs_of_groups(problem, groups, 0, kMembersAtOnce)) {
    const IndexSpan run = groups.subspan(begin, end - begin);
    const Indices variables = problem.constraints.variables_of(run);
    const Matrix sigma = a.gram(variables);
    const auto of_group = [&](Index place) {
      return function(sigma.principal(positions_in(variables, problem.constraints.groups[run[place]])));
    };
    std::ranges::move(share_tasks(a.comm(), 1, std::ssize(run), of_group), std::back_inserter(values));
  }
  return values;
}

/// A direction over the samples: that of the best k among the groups' own first components. It finds tight groups that
/// agree with each other. It is empty where the groups are too large for it. Collective.
Vector start_from_groups(const SearchProblem& problem, const Schedule& schedule);

}  // namespace spca
