// The default search offers each component two supports: one in the data with the earlier loadings projected out, and
// one among the variables that no other component has. The ranks then share many starts that optimise all the
// components together, on a pool of variables around those. The two steps alternate until neither gains.
#include "methods/structured/orthogonal.hpp"

#include <array>

#include "core/profile.hpp"
#include "core/thresholds.hpp"
#include "core/ties.hpp"
#include "methods/common/deflation.hpp"
#include "methods/common/iterate.hpp"
#include "methods/common/null_space.hpp"
#include "methods/search/search.hpp"
#include "methods/structured/orthogonal_pool.hpp"
#include "parallel/teams.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// With more non-zeros than this in all, the components are improved only one at a time.
constexpr Index kMostPooledNonzeros = 1200;
/// Rounds are dear, so after this many the default tolerance is wider.
constexpr Index kThoroughRounds = 4;

class OrthogonalSearch {
 public:
  struct State {
    std::vector<SparseVector> loadings;
    Indices offered = {};  ///< Variables that the default search has chosen at some time.
    Index rounds = 0;
    bool has_settled = false;

    std::vector<Indices> groups = {};  ///< For each loading, if there are groups.

    void fields(auto& visit) {
      visit(loadings, offered, rounds, has_settled);
      visit.added(groups);
    }
  };

  OrthogonalSearch(const DataMatrix& a, const Run& run) : a_(a), run_(run), constraints_(run.constraints_or_none()) {
    for (Index j = 0; j < component_count(run.options); ++j) {
      cardinalities_.push_back(std::min(for_component(run.options.cardinality, j), run.most_k(a)));
      nonzeros_ += constraints_.most_variables(cardinalities_.back());
    }
  }

  State start() const {
    State state{std::vector<SparseVector>(cardinalities_.size())};
    if (constraints_.has_groups()) state.groups.resize(count());
    DataMatrix projected = a_;
    for (Index j = 0; j < count(); ++j) {
      offer(state, j, support_found_in(projected, j));
      offer_free_variables(state, j);
      if (j + 1 < count()) deflate(projected, state.loadings[j], Deflation::projection);
    }
    return state;
  }

  void improve(State& state) const {
    const double before = value_of(state.loadings);
    if (is_pooled() || (fits_in_pool() && has_empty_loading(state))) optimize_together(state);
    const double pooled = value_of(state.loadings);
    for (Index j = 0; j < count(); ++j) {
      offer_free_variables(state, j);
      offer(state, j, aligned_with(state.loadings[j], cardinalities_[j]));
    }
    const double to_pass = a_.live_variables() <= thresholds().whole_pool ? pooled : before;
    const StopRule stop = run_.stop_rule(++state.rounds < kThoroughRounds ? 1e-5 : 1e-3);
    state.has_settled = value_of(state.loadings) <= to_pass * (1 + stop.tolerance);
  }

  /// Components of one cardinality are ordered by their variance.
  std::vector<Solution> solutions(const State& state) const {
    Vector values;
    for (const SparseVector& z : state.loadings) values.push_back(explained(a_, z));
    Indices waiting = descending_order(values);
    const Index limit = run_.stop_rule(0).max_iterations;
    const bool is_hurried = is_pooled() && limit < OrthogonalPool::kFreeSteps;
    std::vector<Solution> all;
    for (const Index k : cardinalities_) {
      const auto next = std::ranges::find(waiting, k, [&](Index j) { return cardinalities_[j]; });
      all.push_back({state.loadings[*next], is_hurried ? limit : state.rounds, state.has_settled && !is_hurried});
      if (constraints_.has_groups()) all.back().units = state.groups[*next];
      waiting.erase(next);
    }
    return all;
  }

 private:
  Index count() const { return std::ssize(cardinalities_); }

  bool fits_in_pool() const {
    return count() <= a_.live_variables() && std::min(nonzeros_, a_.live_variables()) <= kMostPooledNonzeros;
  }
  /// Dense components are the principal ones, which need no joint work.
  bool is_pooled() const { return fits_in_pool() && std::ranges::min(cardinalities_) < run_.most_k(a_); }
  bool has_empty_loading(const State& state) const {
    return std::ranges::any_of(state.loadings, [&](const SparseVector& z) { return cardinality(a_.comm(), z) == 0; });
  }
  double value_of(const std::vector<SparseVector>& z) const { return square(norm(a_.times(z).values())); }

  /// A loading stands for its variables; under constraints, its units do.
  struct Offer {
    SparseVector loading;
    Indices units = {};

    void fields(auto& visit) {
      visit(loading);
      visit.added(units);
    }
  };

  Indices variables_of(const Offer& offer) const {
    return a_.comm().allgatherv(constraints_.empty() ? offer.loading.indices
                                                     : own_live_among(constraints_.support_of(offer.units)));
  }

  Indices own_live_among(IndexSpan variables) const {
    Indices own = a_.partition().owned(variables);
    std::erase_if(own, [&](Index i) { return a_.norm_of(i) == 0; });
    return own;
  }

  Offer support_found_in(const DataMatrix& rest, Index j) const {
    if (constraints_.empty() && rest.live_variables() <= cardinalities_[j]) return {{rest.own_live()}};
    return remembered(run_.journal(), "support", [&] {
      Solution found = search({rest, constraints_, cardinalities_[j]}, schedule_of({run_, j}))[0];
      return Offer{std::move(found.loading), std::move(found.units)};
    });
  }

  Offer aligned_with(const SparseVector& z, Index size) const {
    Climber at = start_along(direction_of(a_, z));
    if (norm(at.x.values()) == 0) return {};
    Support kept = support_rule(terms_of({a_, constraints_, size}))->step(a_, std::array{&at})[0];
    return {std::move(kept.loadings[0]), std::move(kept.units)};
  }

  void offer(State& state, Index j, const Offer& offered) const {
    const Indices support = variables_of(offered);
    std::vector<SparseVector> others = state.loadings;
    others.erase(others.begin() + j);
    Refit found = refit_orthogonal_to(a_, support, others);
    if (clearly_above(found.value, explained(a_, state.loadings[j]))) {
      state.loadings[j] = std::move(found.loading);
      if (constraints_.has_groups()) state.groups[j] = offered.units;
    }
    if (!is_pooled() || state.rounds > 0) return;
    state.offered.insert(state.offered.end(), support.begin(), support.end());
    make_set(state.offered);
  }

  void offer_free_variables(State& state, Index j) const {
    DataMatrix rest = a_;
    for (Index l = 0; l < count(); ++l) {
      if (l != j) rest.exclude(state.loadings[l].indices);
    }
    offer(state, j, support_found_in(rest, j));
  }

  Indices pool_around(const State& state) const {
    if (a_.live_variables() <= std::max(thresholds().whole_pool, nonzeros_)) return a_.comm().allgatherv(a_.own_live());
    Indices pool = a_.largest_columns(count());
    if (2 * nonzeros_ <= kMostPooledNonzeros) pool.insert(pool.end(), state.offered.begin(), state.offered.end());
    for (Index j = 0; j < count(); ++j) {
      std::ranges::copy(a_.comm().allgatherv(state.loadings[j].indices), std::back_inserter(pool));
      const Index k = cardinalities_[j];
      const Index spare =
          constraints_.has_groups() ? 1 + k / 2 : std::min<Index>(k + 16, thresholds().whole_pool / count());
      std::ranges::copy(variables_of(aligned_with(state.loadings[j], k + spare)), std::back_inserter(pool));
    }
    make_set(pool);
    return pool;
  }

  /// The best set from the starts before this one.
  struct Leader {
    OrthogonalSet best;
    Index start = -1;

    void fields(auto& visit) {
      visit(best.loadings, best.value, start);
      visit.added(best.units);
    }
  };

  void optimize_together(State& state) const {
    const Communicator& comm = a_.comm();
    const Indices variables = pool_around(state);
    const Matrix gram = a_.gram(variables);
    Matrix given(std::ssize(variables), count());
    for (Index j = 0; j < count(); ++j) {
      const SparseVector z = replicate(comm, state.loadings[j]);
      for (Index i = 0; i < z.size(); ++i) given(position_in(variables, z.indices[i]), j) = z.values[i];
    }
    const Constraints on_pool = constraints_.renumbered([&](IndexSpan some) { return positions_in(variables, some); });
    Indices cardinalities;
    for (const Index k : cardinalities_) cardinalities.push_back(on_pool.cardinality_like(k, constraints_));
    const OrthogonalPool pool(gram, on_pool, cardinalities, run_.options);
    const Index starts = pool.starts(2 * run_.options.starts.value_or(kDefaultStarts));
    const KeyedRandom random = KeyedRandom(run_.options.seed).stream(state.rounds);
    Frame frame(run_.journal(), "pool");
    Leader leader;
    auto& [best, start] = leader;
    const Teams teams(comm, comm.size());
    DealtTasks<OrthogonalSet> ends(teams, starts, [&](Index number) {
      return number < 0 ? pool.from(given, 2) : pool.from_start(number, leader.best.loadings, random);
    });
    for (frame.restore(leader); leader.start < starts; ++leader.start, frame.step(leader)) {
      OrthogonalSet end = ends.take(start);
      // A request to stop rides on this. Later starts may build on the leader.
      if (comm.allreduce_max(end.value) > best.value * (1 + 1e-7)) {
        best = std::move(end);
        ends.forget();
      }
      run_.monitor.report_iteration(state.rounds * starts + start + 1);
    }
    if (best.value == 0) return;
    best.units.resize(count());
    best = comm.from_root([&] { return pool.finished(leader.best); });
    if (!clearly_above(best.value, value_of(state.loadings)) && !has_empty_loading(state)) return;
    for (Index j = 0; j < count(); ++j)
      state.loadings[j] = a_.partition().part_of(without_zeros({variables, to_vector(best.loadings.column(j))}));
    if (constraints_.has_groups()) state.groups = best.units;
  }

  const DataMatrix& a_;
  const Run& run_;
  const Constraints& constraints_;
  Index nonzeros_ = 0;  ///< At most, in all the components.
  Indices cardinalities_;
};

}  // namespace

std::vector<Solution> search_orthogonal(const DataMatrix& a, const Run& run) {
  const ProfiledStage stage("orthogonal set");
  const DataMatrix usable = SearchProblem{a, run.constraints_or_none(), 0}.usable();
  const OrthogonalSearch search(usable, run);
  using State = OrthogonalSearch::State;
  return search.solutions(iterate(
      run, "orthogonal", [&] { return run.once("first set", [&] { return search.start(); }); },
      [&](const State& state) { return state.has_settled || state.rounds >= run.stop_rule(0).max_iterations; },
      [&](State& state) { search.improve(state); }));
}

}  // namespace spca
