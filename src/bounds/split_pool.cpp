#include "bounds/split_pool.hpp"

#include <algorithm>
#include <cmath>

#include "bounds/trace.hpp"  //TRACE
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
    squares_ = without_diagonal(shortlist.row_squares, HUGE_VAL);
    loads_ = squares_;
    if (std::isfinite(shortlist.knee) && a_.live_variables() > size) {
      Vector softened = without_diagonal(shortlist.row_softened, shortlist.knee);
      for (std::size_t i = 0; i < softened.size(); ++i) softened[i] = std::min(softened[i], squares_[i]);
      if (gains_by_knee(softened, shortlist.knee, size)) {
        loads_ = std::move(softened);
        knee_ = shortlist.knee;
      }
    }
    mu_ = std::min({std::max(aims.wanted_mu, KNOB("M", 1.0) * least_mu(size / 2)), aims.usual_mu, knee_ / 2});
    // The top eigenvalue at which the row's term is μ, and μ more.
    for (std::size_t i = 0; i < variances_.size(); ++i)
      costs_.push_back(variances_[i] > 0 ? variances_[i] + loads_[i] / (4 * mu_) : 0);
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
  Vector without_diagonal(Vector sums, double knee) const {
    for (std::size_t i = 0; i < sums.size(); ++i) {
      const double error = 4 * a_.resolution() * square(a_.local().undeflated_norms()[i]);
      sums[i] = std::max(sums[i] * (1 + 1e-9) - softened_square(std::max(variances_[i] - error, 0.0), knee), 0.0);
    }
    return sums;
  }

  /// The least μ at which all but so many rows stay under the target: a root of Σᵢᵢ + load / 4μ + (k − 1)μ = target.
  double least_mu(Index exceptions) const {
    const auto places = static_cast<double>(places_);
    Vector roots;
    for (std::size_t i = 0; i < variances_.size(); ++i) {
      const double room = target_ - variances_[i];
      const double spare = square(room) - places * loads_[i];
      roots.push_back(room > 0 && spare > 0 ? loads_[i] / (2 * (room + std::sqrt(spare))) : target_);
    }
    return std::max(kth_magnitudes(a_.comm(), {{a_.partition().own_range(), roots}}, exceptions + 1)[0], 0.01 * target_ / places);
  }

  /// A knee holds the terms to half of itself. This compares the bounds that the worst outsider would then allow.
  bool gains_by_knee(Values softened, double knee, Index size) const {
    const auto places = static_cast<double>(places_);
    Vector plain = variances_;
    Vector cut = variances_;
    for (std::size_t i = 0; i < plain.size(); ++i) {
      plain[i] += std::sqrt(places * squares_[i]);
      cut[i] += softened[i] / (2 * knee) + places * knee / 2;
    }
    const Indices own = a_.partition().own_range();
    const Vector worst = kth_magnitudes(a_.comm(), {{own, plain}, {own, cut}}, size / 2 + 1);
    return worst[1] < KNOB("G", 0.98) * worst[0];
  }

  SplitPool split(Indices variables) {
    make_set(variables);
    SplitPool pool{variables, mu_, knee_, {}, Vector(variables.size())};
    Indices outsiders;
    std::ranges::set_difference(a_.own_live(), variables, std::back_inserter(outsiders));
    double cap = target_ - static_cast<double>(places_) * mu_;
    for (const Index i : outsiders) cap = std::max(cap, costs_[i - a_.partition().first()]);
    cap_ = a_.comm().allreduce_max(cap);
TRACE(a_.comm(), "   cap %.4f knee %.3f", (cap_ + places_ * mu_) / target_, knee_ * places_ / target_);  //TRACE
    burdens_.assign(costs_.size(), 0);
    // A row that has room for twice its entries takes them unseen.
    std::erase_if(outsiders, [&](Index variable) {
      const Index i = variable - a_.partition().first();
      if (room_of(i) < 4 * squares_[i] - loads_[i]) return false;
      pool.outsiders.push_back({variances_[i], 4 * squares_[i]});
      return true;
    });
    std::vector<Largest> kept(variables.size(), Largest(places_));
    a_.gram_operator().for_each_column(a_, variables, outsiders, [&](Index variable, Values entries) { divide(variable, entries, pool, kept); });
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
    const double for_eta = std::min(excess > 0 ? room_of(i) * KNOB("H", 0.5) : room_of(i), 3 * crossing);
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
