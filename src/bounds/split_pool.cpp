#include "bounds/split_pool.hpp"

#include <algorithm>
#include <cmath>

#include "bounds/parts/largest.hpp"
#include "bounds/parts/row_limit.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

class PoolChooser {
 public:
  PoolChooser(const Shortlist& shortlist, Index k, double mu, double target)
      : a_(shortlist.candidates), places_(k - 1), mu_(mu), target_(target), variances_(own_variances(a_)) {
    for (std::size_t i = 0; i < variances_.size(); ++i) {
      // Whether or not Σᵢᵢ is among a row's k largest, the k − 1 largest others sum to no more than this.
      const double error = 4 * a_.resolution() * square(a_.local().undeflated_norms()[i]);
      const double squares = shortlist.row_squares[i] * (1 + 1e-9) - square(std::max(variances_[i] - error, 0.0));
      squares_.push_back(std::max(squares, 0.0));
      // The top eigenvalue at which the row's term is μ, and μ more.
      costs_.push_back(variances_[i] > 0 ? variances_[i] + squares_[i] / (4 * mu) : 0);
    }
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
  SplitPool split(Indices variables) {
    make_set(variables);
    SplitPool pool{variables, {}, {}, {}};
    Indices outsiders;
    std::ranges::set_difference(a_.own_live(), variables, std::back_inserter(outsiders));
    double cap = target_ - static_cast<double>(places_) * mu_;
    for (const Index i : outsiders) cap = std::max(cap, costs_[i - a_.partition().first()]);
    cap_ = a_.comm().allreduce_max(cap);
    burdens_.assign(costs_.size(), 0);
    // A row that has room for twice its entries takes them unseen.
    std::erase_if(outsiders, [&](Index variable) {
      const Index i = variable - a_.partition().first();
      if (room_of(i) < 3 * squares_[i]) return false;
      pool.variances.push_back(variances_[i]);
      pool.squares.push_back(4 * squares_[i]);
      return true;
    });
    std::vector<Largest> kept(variables.size(), Largest(places_));
    a_.gram_operator().for_each_column(a_, variables, outsiders, [&](Index variable, Values entries) { divide(variable, entries, pool, kept); });
    Vector lists;
    for (Largest& list : kept) std::ranges::copy(list.take(), std::back_inserter(lists));
    a_.comm().allreduce_largest(lists, places_);
    for (auto list = lists.begin(); list != lists.end(); list += places_)
      pool.outer_entries.emplace_back(list, list + places_);
    return pool;
  }

  double room_of(Index local) const { return (cap_ - costs_[local]) * 4 * mu_; }

  void divide(Index variable, Values entries, SplitPool& pool, std::vector<Largest>& kept) {
    const Index i = variable - a_.partition().first();
    scratch_.assign(entries.begin(), entries.end());
    const double crossing = sum_of_largest_squares(scratch_, places_);
    const double eta = room_of(i) >= 3 * crossing ? 1 : std::sqrt(1 + room_of(i) / crossing) - 1;
    pool.variances.push_back(variances_[i]);
    pool.squares.push_back(squares_[i] + (square(1 + eta) - 1) * crossing);
    for (std::size_t j = 0; eta < 1 && j < entries.size(); ++j) {
      const double left = (1 - eta) * std::abs(entries[j]);
      kept[j].offer(left);
      burdens_[i] += square(square(left));
    }
  }

  const DataMatrix& a_;
  Index places_;
  double mu_;
  double target_;
  double cap_ = 0;
  Vector variances_;
  Vector squares_;
  Vector costs_;
  Vector burdens_;
  Vector scratch_;
};

}  // namespace

SplitPool choose_split_pool(const Shortlist& shortlist, Index k, Index size, double mu, double target) {
  return PoolChooser(shortlist, k, mu, target).choose(size);
}

}  // namespace spca
