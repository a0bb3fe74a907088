#include "bounds/split_pool.hpp"

#include <algorithm>
#include <cmath>

#include "bounds/parts/largest.hpp"
#include "bounds/parts/row_limit.hpp"
#include "methods/common/row_sums.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

class PoolChooser {
 public:
  PoolChooser(const Shortlist& shortlist, Index k, Index size, const SplitAims& aims)
      : a_(shortlist.candidates), places_(k - 1), target_(aims.target), variances_(own_variances(a_)) {
    squares_ = loads_at(shortlist.rows, HUGE_VAL);
    if (aims.knee) {
      knee_ = *aims.knee;
      mu_ = knee_ / 2;
    } else {
      choose_mu_and_knee(shortlist.rows, a_.live_variables() <= size ? size : size / 2, aims);
    }
    loads_ = loads_at(shortlist.rows, knee_);
    costs_ = costs_at(loads_, mu_);
  }

  /// The costliest variables come first, and then the outsiders that leave most in those variables' rows.
  SplitPool choose(Index size) {
    const Index first = a_.partition().first();
    if (a_.live_variables() <= size) return split(a_.comm().allgatherv(a_.own_live()));
    SplitPool pool = split(best_indices(a_.comm(), costs_, first, size - 2 * size / 5));
    const Indices more = best_indices(a_.comm(), burdens_, first, size - std::ssize(pool.variables));
    if (more.empty()) return pool;
    pool.variables.insert(pool.variables.end(), more.begin(), more.end());
    return split(pool.variables);
  }

 private:
  /// Whether or not Σᵢᵢ is among a row's k largest, the k − 1 largest others sum to no more than this.
  Vector loads_at(const RowCeilings& rows, double knee) const {
    Vector loads;
    for (Index i = 0; i < std::ssize(variances_); ++i) {
      const double error = 4 * a_.resolution() * square(a_.local().undeflated_norms()[i]);
      const double diagonal = softened_square(std::max(variances_[i] - error, 0.0), knee);
      loads.push_back(std::max(rows.softened_at(i, knee) * (1 + 1e-9) - diagonal, 0.0));
    }
    return loads;
  }

  /// The top eigenvalue at which a row's term is μ, and μ more.
  Vector costs_at(Vector loads, double mu) const {
    for (std::size_t i = 0; i < loads.size(); ++i)
      loads[i] = variances_[i] > 0 ? variances_[i] + loads[i] / (4 * mu) : 0;
    return loads;
  }

  /// Guesses the bound for several μ, and for a knee, from the worst row that is not among the exceptions.
  /// A μ above the wanted one costs the pool about a quarter of the difference in each place.
  void choose_mu_and_knee(const RowCeilings& rows, Index exceptions, const SplitAims& aims) {
    const auto places = static_cast<double>(places_);
    const double even_share = aims.attained / (places + 1);
    const double wanted = std::clamp(aims.wanted_mu, 0.01 * even_share, aims.most_mu);
    std::vector<std::pair<double, double>> choices;
    std::vector<SparseVector> costs;
    const auto consider = [&](double mu, double knee) {
      choices.emplace_back(mu, knee);
      costs.push_back(top_k({}, costs_at(std::isinf(knee) ? squares_ : loads_at(rows, knee), mu),
                            a_.partition().first(), exceptions + 1));
    };
    for (double mu = wanted; mu < 2 * even_share; mu *= 1.15) consider(mu, HUGE_VAL);
    // A knee holds the terms to half of itself. A lower one would charge the pool for too many entries.
    if (std::isfinite(rows.knee)) consider(even_share / 2, even_share);
    const Vector worst = kth_magnitudes(a_.comm(), costs, exceptions + 1);
    mu_ = wanted;
    double least = HUGE_VAL;
    for (std::size_t c = 0; c < choices.size(); ++c) {
      const auto [mu, knee] = choices[c];
      const double guess = std::max(worst[c] + places * mu, aims.attained + places * (mu - wanted) / 4);
      if (guess >= least) continue;
      least = guess;
      mu_ = std::min(mu, aims.most_mu);
      knee_ = knee;
    }
  }

  SplitPool split(Indices variables) {
    make_set(variables);
    SplitPool pool{variables, mu_, knee_, {}, Vector(variables.size())};
    Indices outsiders;
    std::ranges::set_difference(a_.own_live(), variables, std::back_inserter(outsiders));
    double cap = target_ - static_cast<double>(places_) * mu_;
    for (const Index i : outsiders) cap = std::max(cap, costs_[i - a_.partition().first()]);
    cap_ = a_.comm().allreduce_max(cap);
    burdens_.assign(costs_.size(), 0);
    // A row that has room for twice its entries takes them unseen.
    std::erase_if(outsiders, [&](Index variable) {
      const Index i = variable - a_.partition().first();
      if (room_of(i) < 4 * squares_[i] - loads_[i]) return false;
      pool.outsiders.push_back({variances_[i], 4 * squares_[i]});
      return true;
    });
    std::vector<Largest> kept(variables.size(), Largest(places_));
    a_.gram_operator().for_each_column(a_, variables, outsiders,
                                       [&](Index variable, Values entries) { divide(variable, entries, pool, kept); });
    a_.comm().allreduce_sum(pool.charges);
    Vector lists;
    for (Largest& list : kept) std::ranges::copy(list.take(), std::back_inserter(lists));
    a_.comm().allreduce_largest(lists, places_);
    for (auto list = lists.begin(); list != lists.end(); list += places_)
      pool.outer_entries.emplace_back(list, list + places_);
    return pool;
  }

  double room_of(Index local) const { return (cap_ - costs_[local]) * 4 * mu_; }

  /// Half of an outsider's room goes to wᵢ, or more if ηᵢ reaches 1 with less.
  void divide(Index variable, Values entries, SplitPool& pool, std::vector<Largest>& kept) {
    const Index i = variable - a_.partition().first();
    scratch_.resize(entries.size());
    double excess = 0;
    for (std::size_t j = 0; j < entries.size(); ++j) {
      scratch_[j] = std::min(std::abs(entries[j]), knee_);
      excess += std::abs(entries[j]) - scratch_[j];
    }
    const double crossing = sum_of_largest_squares(scratch_, places_);
    const double for_eta = std::min(excess > 0 ? room_of(i) / 2 : room_of(i), 3 * crossing);
    const double eta = for_eta == 3 * crossing ? 1 : std::sqrt(1 + for_eta / crossing) - 1;
    const double w = excess > 0 ? 1 + (room_of(i) - for_eta) / (2 * knee_ * excess) : 1;
    pool.outsiders.push_back({variances_[i], loads_[i] + (excess > 0 ? room_of(i) : for_eta)});
    for (std::size_t j = 0; (eta < 1 || excess > 0) && j < entries.size(); ++j) {
      const double cut = std::min(std::abs(entries[j]), knee_);
      const double left = (1 - eta) * cut;
      const double charge = (std::abs(entries[j]) - cut) / w;
      kept[j].offer(left);
      pool.charges[j] += charge;
      burdens_[i] += square(square(left) + 4 * mu_ * charge);
    }
  }

  const DataMatrix& a_;
  Index places_;
  double mu_ = 0;
  double target_;
  double knee_ = HUGE_VAL;
  double cap_ = 0;
  Vector variances_;
  Vector squares_;
  Vector loads_;
  Vector costs_;
  Vector burdens_;
  Vector scratch_;
};

}  // namespace

SplitPool choose_split_pool(const Shortlist& shortlist, Index k, Index size, const SplitAims& aims) {
  return PoolChooser(shortlist, k, size, aims).choose(size);
}

}  // namespace spca
