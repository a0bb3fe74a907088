// The default search, for units and for several dimensions. The value of S is the largest Σ_{i ∈ S} ‖aᵢᵀX‖² over X with
// orthonormal columns, so a start climbs by turns: S takes the best units for X, and X becomes a basis of A_S A_SᵀX.
// The best few then exchange units one for one.
#include "methods/structured/selection.hpp"

#include "core/thresholds.hpp"
#include "core/ties.hpp"
#include "methods/common/deflation.hpp"
#include "methods/common/null_space.hpp"
#include "methods/search/search.hpp"
#include "methods/search/search_starts.hpp"
#include "methods/structured/selection_tree.hpp"
#include "methods/structured/unit_ranking.hpp"

namespace spca {
namespace {

constexpr Index kDefaultSelectionStarts = 64;
constexpr Index kSelectionFinalists = 6;
/// Above this many variables, an exchange changes too little to pay for its eigenproblems.
constexpr Index kLargestExchangedSelection = 400;
constexpr Index kLargestExchangePool = 1500;

/// All but the loadings is the same on every rank.
struct Panelist {
  std::vector<SparseVector> loadings;  ///< X spans their scores.
  UnitSet selection = {};
  bool settled = false;

  void fields(auto& visit) { visit(loadings, selection, settled); }
};

/// Gram and Schmidt's method on each run of `count` columns. One that those before it explain becomes zero.
void orthonormalize_runs(Matrix& x, Index count) {
  for (Index j = 0; j < x.columns(); ++j) {
    const double before = norm(x.column(j));
    for (int round = 0; round < 2; ++round) {
      for (Index l = j - j % count; l < j; ++l) add_scaled(x.column(j), -dot(x.column(j), x.column(l)), x.column(l));
    }
    if (normalize(x.column(j)) <= 1e-7 * before) std::ranges::fill(x.column(j), 0);
  }
}

class SelectionSearch {
 public:
  SelectionSearch(const SelectionProblem& problem, const Task& task)
      : problem_(problem), a_(problem.a), task_(task), ranking_(problem), stop_(task.stop_rule(1e-3)) {}

  FoundSelection best() {
    if (task_.only_start != nullptr) return after_exchanges(task_.only_start->units);
    Frame frame(task_.journal(), "selection");
    std::vector<Panelist> climbers;
    Index steps = 0;
    if (!frame.restore(climbers, steps)) climbers = starts();
    const auto end_step = [&] {
      frame.step(climbers, ++steps);
      task_.monitor.report_iteration(steps);
    };
    for (; steps < stop_.max_iterations && !std::ranges::all_of(climbers, &Panelist::settled); end_step())
      climb_once(climbers, steps >= 2);
    climbers.resize(std::min(std::ssize(climbers), kSelectionFinalists));
    FoundSelection best;
    for (const Panelist& finalist : climbers) {
      FoundSelection end = task_.once("finalist", [&] { return after_exchanges(finalist.selection.units); });
      end.iterations = steps;
      end.converged &= finalist.settled;
      if (clearly_above(end.value, best.value) || (!clearly_above(best.value, end.value) && end.units < best.units))
        best = std::move(end);
    }
    return best;
  }

 private:
  SparseVector unit_vector(Index variable) const {
    return a_.partition().owns(variable) ? SparseVector{{variable}, {1}} : SparseVector();
  }

  /// The default search's own components, with this many variables each.
  Panelist unconstrained_start(DataMatrix rest, Index k) const {
    const FitOptions plain = plain_search_options(task_.options);
    Panelist start{std::vector<SparseVector>(problem_.dimensions)};
    for (Index j = 0; j < problem_.dimensions && rest.live_variables() > 0; ++j) {
      const Task task{{plain, task_.monitor, task_.eigensolver}, j, std::min(k, rest.live_variables())};
      start.loadings[j] = task.once("start", [&] { return search(rest, task).loading; });
      if (j + 1 < problem_.dimensions) deflate(rest, start.loadings[j], Deflation::schur);
    }
    return start;
  }

  std::vector<Panelist> starts() const {
    const Constraints& constraints = problem_.constraints;
    const Index m = problem_.dimensions;
    DataMatrix usable = a_;
    Index size = problem_.k;
    if (constraints.has_groups()) {
      const Indices grouped = constraints.variables_of(index_range(std::ssize(constraints.groups)));
      Indices ungrouped;
      std::ranges::set_difference(a_.own_live(), grouped, std::back_inserter(ungrouped));
      usable.exclude(ungrouped);
      size = std::max(size, size * std::ssize(grouped) / std::ssize(constraints.groups));
    }
    if (usable.live_variables() == 0) return {};
    std::vector<Panelist> all{unconstrained_start(usable, size)};
    if (m > 1) all.push_back(unconstrained_start(usable, (size + m - 1) / m));
    if (!constraints.required.empty()) {
      all.emplace_back();
      for (Refit& component : principal_components_on(a_, problem_.support({}), m))
        all.back().loadings.push_back(std::move(component.loading));
    }
    const Index count = task_.options.starts.value_or(kDefaultSelectionStarts);
    const Indices columns =
        search_starts(usable, std::min(size, usable.live_variables()), count, task_.random()).columns;
    const Index sets = std::min(std::ssize(columns), std::max<Index>(2 * count / (m + 1), 8));
    // Neighbours in that list are alike, so a start takes columns that lie far apart in it.
    const Index stride = std::ssize(columns) / m + 1;
    for (Index set = 0; set < sets; ++set) {
      all.emplace_back();
      for (Index j = 0; j < m; ++j)
        all.back().loadings.push_back(unit_vector(columns[(set + j * stride) % std::ssize(columns)]));
    }
    return all;
  }

  /// This rank's rows of AᵀX, where each run of columns of X is a basis of those loadings' scores.
  Matrix products_with(const std::vector<SparseVector>& loadings) const {
    Matrix x = a_.times(loadings);
    if (a_.comm().is_root()) orthonormalize_runs(x, problem_.dimensions);
    a_.comm().bcast_values(x.values());
    return a_.transpose_times(x, index_range(a_.partition().count(), a_.partition().first()));
  }

  Vector scores_in(const Matrix& products, Index first_lane) const {
    Vector scores(products.rows());
    for (Index l = first_lane; l < first_lane + problem_.dimensions; ++l) {
      for (Index i = 0; i < products.rows(); ++i)
        scores[i] += a_.local().is_rounding_error(i, products(i, l)) ? 0 : square(products(i, l));
    }
    return scores;
  }

  void move(Panelist& climber, const Matrix& products, Index first_lane) const {
    const Vector scores = scores_in(products, first_lane);
    UnitSet next{ranking_.best(scores, problem_.free_places())};
    make_set(next.units);
    climber.loadings.assign(problem_.dimensions, {});
    for (const Index variable : a_.partition().owned(problem_.support(next.units))) {
      const Index i = variable - a_.partition().first();
      next.value += scores[i];
      for (Index j = 0; j < problem_.dimensions; ++j)
        climber.loadings[j].push_back(variable, products(i, first_lane + j));
    }
    next.value = a_.comm().allreduce_sum(next.value);
    climber.settled = next.value - climber.selection.value <= stop_.tolerance * next.value;
    climber.selection = std::move(next);
  }

  void climb_once(std::vector<Panelist>& climbers, bool drops_half) const {
    constexpr Index kMostProducts = Index{1} << 24;
    const Index lanes = std::min(lanes_per_pass(a_), kMostProducts * a_.comm().size() / a_.variables());
    std::vector<Panelist*> moving;
    for (Panelist& climber : climbers) {
      if (!climber.settled) moving.push_back(&climber);
    }
    for (std::span rest(moving); !rest.empty();) {
      const auto batch = rest.first(std::clamp<Index>(lanes / problem_.dimensions, 1, std::ssize(rest)));
      std::vector<SparseVector> loadings;
      for (const Panelist* climber : batch) std::ranges::copy(climber->loadings, std::back_inserter(loadings));
      const Matrix products = products_with(loadings);
      for (Index l = 0; l < std::ssize(batch); ++l) move(*batch[l], products, l * problem_.dimensions);
      rest = rest.subspan(batch.size());
    }
    Vector values;
    for (const Panelist& climber : climbers) values.push_back(climber.selection.value);
    std::vector<Panelist> ranked;
    for (const Index l : descending_order(values)) {
      const auto has_met = [&](const Panelist& other) { return other.selection.units == climbers[l].selection.units; };
      if (std::ranges::none_of(ranked, has_met)) ranked.push_back(std::move(climbers[l]));
    }
    if (drops_half) ranked.resize(std::max(std::min(kSelectionFinalists, std::ssize(ranked)), std::ssize(ranked) / 2));
    climbers = std::move(ranked);
  }

  /// The selection's units, those most aligned with it, and the largest.
  Indices pool_around(const Indices& units) const {
    std::vector<SparseVector> loadings;
    for (Refit& component : principal_components_on(a_, problem_.support(units), problem_.dimensions))
      loadings.push_back(std::move(component.loading));
    const Index places = problem_.free_places();
    Indices offered = ranking_.best(scores_in(products_with(loadings), 0), places + std::clamp<Index>(places, 48, 128));
    Vector variances = a_.local().norms();
    scale_each(variances, a_.local().norms());
    const Indices largest = ranking_.best(variances, std::max<Index>(8, std::min(places, problem_.dimensions)));
    offered.insert(offered.begin() + std::min(places + 8, std::ssize(offered)), largest.begin(), largest.end());
    Indices pool = units;
    for (const Index unit : offered) {
      pool.push_back(unit);
      if (std::ssize(problem_.support(pool)) > kLargestExchangePool) pool.pop_back();
    }
    make_set(pool);
    return pool;
  }

  FoundSelection after_exchanges(Indices units) const {
    Index round = 0;
    for (; round < stop_.max_iterations && std::ssize(problem_.support(units)) <= kLargestExchangedSelection; ++round) {
      const SelectionPool pool(problem_, pool_around(units));
      UnitSet next = a_.comm().from_root([&] { return pool.exchange(units); });
      if (next.units == units) return {std::move(next), round + 1};
      units = std::move(next.units);
    }
    return {selection_of(problem_, std::move(units)), round, round < stop_.max_iterations};
  }

  const SelectionProblem& problem_;
  const DataMatrix& a_;
  const Task& task_;
  UnitRanking ranking_;
  StopRule stop_;
};

/// The tree gets a fixed amount of work, so that the answer does not depend on the machine.
FoundSelection best_if_small(const SelectionProblem& problem, FoundSelection found) {
  constexpr double kMostSelections = 1e7;
  constexpr double kSlice = 5e7;
  constexpr Index kSlices = 60;
  if (!problem.constraints.has_groups() && problem.a.live_variables() > thresholds().whole_pool) return found;
  Indices units = problem.candidates();
  if (ways_to_choose(std::ssize(units), problem.free_places()) > kMostSelections ||
      std::ssize(problem.support(units)) > thresholds().whole_pool)
    return found;
  const SelectionPool pool(problem, std::move(units));
  const Communicator& comm = problem.a.comm();
  std::optional<SelectionTree> tree;
  if (comm.is_root()) tree.emplace(pool, LinearCeiling(), SelectionTree::State{found});
  for (Index slice = 0; slice < kSlices && comm.allreduce_max(tree && !tree->advance(kSlice).is_done ? 1 : 0) > 0;)
    ++slice;
  const SelectionTree::State end = comm.from_root([&] { return tree->advance(0); });
  return {end.best, found.iterations, found.converged || end.is_done};
}

}  // namespace

FoundSelection search_selection(const SelectionProblem& problem, const Task& task) {
  if (problem.free_places() == 0) return {selection_of(problem, {})};
  return best_if_small(problem, task.once("searched", [&] { return SelectionSearch(problem, task).best(); }));
}

UnitSet selection_of(const SelectionProblem& problem, Indices units) {
  UnitSet selection{std::move(units)};
  for (const Refit& component :
       principal_components_on(problem.a, problem.support(selection.units), problem.dimensions))
    selection.value += component.value;
  return selection;
}

std::vector<Solution> solutions_on(const SelectionProblem& problem, const FoundSelection& selection) {
  std::vector<Solution> solutions;
  for (Refit& component : principal_components_on(problem.a, problem.support(selection.units), problem.dimensions)) {
    solutions.push_back(
        {std::move(component.loading), selection.iterations, selection.converged && component.converged});
    solutions.back().units = selection.units;
  }
  return solutions;
}

}  // namespace spca
