// An A-optimal design, by greedy steps and then Fedorov's exchanges. Rank 0 works on a pool of the variables that would
// add most. All the ranks then price their variables against its panel, until a new pool changes nothing.
#include "methods/signal/panel_search.hpp"

#include <cmath>
#include <utility>

#include "core/ties.hpp"
#include "linalg/linear_algebra.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// Of the value: an exchange that gains less is not worth a sweep, and may be rounding error.
constexpr double kLeastExchangeGain = 1e-8;

/// C for a panel, and what each of some variables would add to it.
class Posterior {
 public:
  Posterior(const Matrix& loadings, const Matrix& covariance, Index targets)
      : loadings_(&loadings), covariance_(covariance), along_targets_(targets, loadings.columns()) {
    // The products of all the variables at once would double the memory.
    constexpr Index kAtOnce = 4096;
    for (Index first = 0; first < loadings.columns(); first += kAtOnce) {
      const Matrix some = loadings.select_columns(index_range(std::min(kAtOnce, loadings.columns() - first), first));
      const Matrix products = multiply(covariance, some);
      for (Index i = 0; i < some.columns(); ++i) {
        leverages_.push_back(dot(products.column(i), some.column(i)));
        std::ranges::copy(products.column(i).first(targets), along_targets_.column(first + i).begin());
      }
    }
  }

  double value() const {
    double total = 0;
    for (Index j = 0; j < along_targets_.rows(); ++j) total += 1 - covariance_(j, j);
    return total;
  }

  /// For a variable that is not in the panel.
  double gain(Index i) const { return dot(along_targets_.column(i), along_targets_.column(i)) / (1 + leverages_[i]); }

  /// Adds the variable if the sign is 1, and takes it away if that is −1.
  void change(Index i, double sign) {
    const Vector u = multiply(covariance_, loadings_->column(i));
    const double step = sign / (1 + sign * dot(u, loadings_->column(i)));
    const Vector overlaps = transpose_multiply(*loadings_, u);
    for (Index j = 0; j < covariance_.columns(); ++j) add_scaled(covariance_.column(j), -step * u[j], u);
    add_product_with_transpose(along_targets_, -step, Matrix(Values(u).first(along_targets_.rows())), Matrix(overlaps));
    for (std::size_t j = 0; j < overlaps.size(); ++j) leverages_[j] -= step * square(overlaps[j]);
  }

  /// Of those that are not taken, or −1 if none is left.
  Index best(const std::vector<bool>& is_taken) const {
    Index place = -1;
    double most = -1;
    for (Index i = 0; i < std::ssize(leverages_); ++i) {
      if (const double own = is_taken[i] ? -1 : gain(i); clearly_above(own, most))
        std::tie(place, most) = std::pair(i, own);
    }
    return place;
  }

 private:
  const Matrix* loadings_;
  Matrix covariance_;
  Matrix along_targets_;  ///< The targets' rows of Cgᵢ.
  Vector leverages_;      ///< gᵢᵀCgᵢ.
};

Matrix covariance_left_by(const Matrix& loadings) { return inverse_columns(information_of(loadings), loadings.rows()); }

/// All by their places in the pool.
Indices improve_in_pool(const Matrix& pool, Index targets, Index k, Indices panel, IndexSpan required) {
  std::vector<bool> is_taken(pool.columns());
  for (const Index i : panel) is_taken[i] = true;
  const auto afresh = [&] { return Posterior(pool, covariance_left_by(pool.select_columns(panel)), targets); };
  for (Posterior now = afresh(); std::ssize(panel) < std::min(k, pool.columns());) {
    is_taken[panel.emplace_back(now.best(is_taken))] = true;
    now.change(panel.back(), 1);
  }
  for (bool has_changed = std::ssize(panel) < pool.columns(); std::exchange(has_changed, false);) {
    Posterior now = afresh();
    for (Index& member : panel) {
      if (std::ranges::binary_search(required, member)) continue;
      Posterior without = now;
      without.change(member, -1);
      const Index rival = without.best(is_taken);
      if (without.gain(rival) <= without.gain(member) + kLeastExchangeGain * now.value()) continue;
      without.change(rival, 1);
      now = std::move(without);
      is_taken[std::exchange(member, rival)] = false;
      is_taken[rival] = has_changed = true;
    }
  }
  return panel;
}

/// C if each variable were in the panel by an equal share.
Matrix covariance_of_even_weights(const PanelModel& model, Index k) {
  Matrix information = multiply_transposed(model.loadings, model.loadings);
  model.comm.allreduce_sum(information.values());
  scale(information.values(), static_cast<double>(k) / static_cast<double>(model.partition.total()));
  for (Index i = 0; i < information.rows(); ++i) information(i, i) += 1;
  return inverse_columns(information, information.rows());
}

}  // namespace

Indices search_panel(const PanelModel& model, Index k, Indices start) {
  constexpr Index kMostPools = 20;
  constexpr Index kLeastPool = 256;
  Indices panel = std::move(start);
  for (Index round = 0; round < kMostPools; ++round) {
    const Posterior all(model.loadings,
                        panel.empty() ? covariance_of_even_weights(model, k) : covariance_left_by(model.gather(panel)),
                        model.targets);
    Vector gains(model.partition.count());
    for (Index i = 0; i < std::ssize(gains); ++i) gains[i] = all.gain(i);
    Indices members = panel;
    members.insert(members.end(), model.required.begin(), model.required.end());
    make_set(members);
    Indices pool = best_indices(model.comm, gains, model.partition.first(), kLeastPool + 3 * k);
    pool.insert(pool.end(), members.begin(), members.end());
    make_set(pool);
    const Matrix loadings = model.gather(pool);
    Indices found = model.comm.from_root([&] {
      return select(pool, improve_in_pool(loadings, model.targets, k, positions_in(pool, members),
                                          positions_in(pool, model.required)));
    });
    make_set(found);
    if (std::exchange(panel, found) == found) break;
  }
  return panel;
}

std::pair<Indices, Vector> rank_panel(const PanelModel& model, IndexSpan panel) {
  const Matrix loadings = model.gather(panel);
  Indices order;
  Vector values;
  if (model.comm.is_root()) {
    Posterior now(loadings, covariance_left_by(Matrix(loadings.rows(), 0)), model.targets);
    std::vector<bool> is_taken(panel.size());
    for (Index next = now.best(is_taken); next >= 0; next = now.best(is_taken)) {
      is_taken[next] = true;
      now.change(next, 1);
      order.push_back(panel[next]);
      values.push_back(now.value());
    }
  }
  model.comm.bcast(order);
  model.comm.bcast(values);
  return {order, values};
}

}  // namespace spca
