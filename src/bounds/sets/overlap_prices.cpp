// With the prices paid, Σ becomes Σ − HHᵀ on the pool. For loadings H = C, and for scores HHᵀ = ΣC(I + CᵀΣC)⁻¹CᵀΣ. The
// best known support's value is smoothed as μ log Σ exp(λ / μ) over all the supports' eigenvalues, and C descends by
// L-BFGS. Nothing here need be exact: any C gives a true bound once it is proven.
#include "bounds/sets/overlap_prices.hpp"

#include <deque>
#include <utility>

#include "core/ties.hpp"
#include "linalg/linear_algebra.hpp"
#include "methods/search/exchanges.hpp"

namespace spca {
namespace {

/// A point or a direction C. For scores the variable is AC, so inner products take `metric` = ΣC; for loadings it is C.
struct PricePoint {
  Matrix c;
  Matrix metric;

  double dot(const PricePoint& other) const { return spca::dot(c.values(), other.metric.values()); }
  void add(double factor, const PricePoint& other) {
    add_scaled(c.values(), factor, other.c.values());
    add_scaled(metric.values(), factor, other.metric.values());
  }
};

class PriceModel {
 public:
  PriceModel(const Matrix& gram, Distinct distinct, const std::vector<Demand>& demands)
      : gram_(gram), is_of_scores_(distinct == Distinct::scores), demands_(demands) {}

  PricePoint point(Matrix c) const {
    Matrix metric = is_of_scores_ ? multiply(gram_, c) : c;
    return {std::move(c), std::move(metric)};
  }

  /// (I + CᵀΣC)^−½ for scores, up to a rotation on its right.
  static Matrix whitening(const PricePoint& at) {
    Spectrum spectrum = symmetric_spectrum(transpose_multiply(at.c, at.metric));
    for (Index l = 0; l < spectrum.vectors.columns(); ++l)
      scale(spectrum.vectors.column(l), 1 / std::sqrt(1 + std::max(spectrum.values[l], 0.0)));
    return spectrum.vectors;
  }

  Matrix paid(const PricePoint& at) const { return is_of_scores_ ? multiply(at.metric, whitening(at)) : at.c; }

  /// `paid_by_row` is Hᵀ.
  Matrix priced(const Matrix& paid_by_row, IndexSpan rows) const {
    Matrix sigma = gram_.principal(rows);
    add_scaled(sigma.values(), -1, inner_gram(paid_by_row.select_columns(rows)).values());
    return sigma;
  }

  /// How often the best value at each cardinality counts in the bound.
  Vector counts(const PricePoint& at) const {
    Vector counts;
    for (const Demand& demand : demands_) counts.push_back(static_cast<double>(demand.components));
    if (is_of_scores_) counts.back() += at.dot(at);
    return counts;
  }

  double bound(const PricePoint& at, Values best) const {
    return dot(counts(at), best) + (is_of_scores_ ? 0 : at.dot(at));
  }

  double smoothed(const PricePoint& at, const std::vector<std::vector<Indices>>& supports, double mu,
                  PricePoint& gradient) const {
    const Matrix paid_by_row = paid(at).transposed();
    // For scores, M⁻¹AC = AC(I + CᵀΣC)⁻¹.
    const Matrix white = is_of_scores_ ? whitening(at) : Matrix();
    const Matrix inverse = is_of_scores_ ? multiply_transposed(white, white) : Matrix();
    const Matrix pull_by_row = (is_of_scores_ ? multiply(at.metric, inverse) : at.c).transposed();
    const Vector weights = counts(at);
    Matrix demand_by_row(pull_by_row.rows(), pull_by_row.columns());
    Vector best;
    for (std::size_t d = 0; d < supports.size(); ++d) {
      std::vector<Spectrum> spectra;
      double top = -HUGE_VAL;
      for (const Indices& rows : supports[d])
        top = std::max(top, spectra.emplace_back(symmetric_spectrum(priced(paid_by_row, rows))).values.back());
      double total = 0;
      for (Spectrum& spectrum : spectra) {
        for (double& value : spectrum.values) total += value = std::exp((value - top) / mu);
      }
      best.push_back(top + mu * std::log(total));
      for (std::size_t s = 0; s < spectra.size(); ++s)
        add_demand(demand_by_row, pull_by_row, supports[d][s], spectra[s], weights[d] / total);
    }
    Matrix demand = demand_by_row.transposed();
    if (is_of_scores_)
      add_scaled(demand.values(), -1,
                 multiply(at.c, multiply(inverse, transpose_multiply(at.metric, demand))).values());
    scale(demand.values(), -2);
    add_scaled(demand.values(), is_of_scores_ ? 2 * best.back() : 2, at.c.values());
    gradient = point(std::move(demand));
    return bound(at, best);
  }

 private:
  /// Adds Σ share · zzᵀ · pull over a support's eigenvectors z, whose shares stand in place of the eigenvalues.
  static void add_demand(Matrix& demand_by_row, const Matrix& pull_by_row, IndexSpan rows, const Spectrum& shares,
                         double factor) {
    for (Index l = 0; l < std::ssize(rows); ++l) {
      if (shares.values[l] < 1e-9) continue;
      Vector pulled(pull_by_row.rows());
      for (Index i = 0; i < std::ssize(rows); ++i)
        add_scaled(pulled, shares.vectors(i, l), pull_by_row.column(rows[i]));
      for (Index i = 0; i < std::ssize(rows); ++i)
        add_scaled(demand_by_row.column(rows[i]), factor * shares.values[l] * shares.vectors(i, l), pulled);
    }
  }

  const Matrix& gram_;
  bool is_of_scores_;
  const std::vector<Demand>& demands_;
};

struct Secant {
  PricePoint step;
  PricePoint change;  ///< Of the gradient.
};

/// The two loops of L-BFGS.
PricePoint newton_step(PricePoint direction, const std::deque<Secant>& secants, double first_scale) {
  Vector parts;
  for (const Secant& secant : secants) {
    parts.push_back(secant.step.dot(direction) / secant.step.dot(secant.change));
    direction.add(-parts.back(), secant.change);
  }
  const double factor =
      secants.empty() ? first_scale : secants[0].step.dot(secants[0].change) / secants[0].change.dot(secants[0].change);
  direction.add(factor - 1, PricePoint(direction));
  for (Index l = std::ssize(secants) - 1; l >= 0; --l) {
    const Secant& secant = secants[l];
    direction.add(parts[l] - secant.change.dot(direction) / secant.step.dot(secant.change), secant.step);
  }
  return direction;
}

PricePoint descend(const PriceModel& model, PricePoint at, const std::vector<std::vector<Indices>>& supports,
                   double mu) {
  constexpr Index kSteps = 12;
  std::deque<Secant> secants;
  PricePoint gradient;
  double value = model.smoothed(at, supports, mu, gradient);
  for (Index step = 0; step < kSteps && gradient.dot(gradient) > 0; ++step) {
    const PricePoint direction = newton_step(gradient, secants, mu / gradient.dot(gradient));
    Secant secant;
    PricePoint next;
    double next_value = HUGE_VAL;
    for (double length = 1; !(next_value < value); length /= 4) {
      if (length < 1e-3) return at;
      next = at;
      next.add(-length, direction);
      next_value = model.smoothed(next, supports, mu, secant.change);
    }
    secant.step = next;
    secant.step.add(-1, at);
    const PricePoint last_gradient = std::exchange(gradient, secant.change);
    secant.change.add(-1, last_gradient);
    if (secant.step.dot(secant.change) > 0) secants.push_front(std::move(secant));
    at = std::move(next);
    value = next_value;
  }
  return at;
}

/// Orders the supports by their values, keeps the best, and returns the first value.
double rank_supports(std::vector<Indices>& supports, const Matrix& priced, Index most) {
  std::ranges::sort(supports);
  supports.erase(std::unique(supports.begin(), supports.end()), supports.end());
  Vector values;
  for (const Indices& rows : supports) values.push_back(largest_eigenvalue(priced.principal(rows)));
  supports = select(supports, largest_positions(values, most));
  return std::ranges::max(values);
}

/// Exchanges from the best known supports, and from some variables' largest covariances.
void seek_supports(std::vector<Indices>& supports, const Matrix& priced, Index k, const KeyedRandom& random) {
  constexpr Index kStartsOfEachKind = 12;
  std::vector<Indices> starts(supports.begin(), supports.begin() + std::min(kStartsOfEachKind, std::ssize(supports)));
  for (Index start = 0; start < kStartsOfEachKind; ++start) {
    const Index row = random.below(priced.rows(), start);
    Vector sizes = to_vector(priced.column(row));
    scale_each(sizes, priced.column(row));
    sizes[row] = 2 * std::ranges::max(sizes);
    starts.push_back(largest_positions(sizes, k));
  }
  for (Indices& rows : starts) {
    for (Index row = 0; std::ssize(rows) < std::min(k, priced.rows()); ++row) {
      if (std::ranges::count(rows, row) == 0) rows.push_back(row);
    }
    supports.push_back(exchange(priced, {rows, top_eigenpair(priced.principal(rows)).vector}, Signs::any).members);
    std::ranges::sort(supports.back());
  }
}

}  // namespace

bool improve_prices(Prices& prices, const Matrix& gram, Distinct distinct, const std::vector<Demand>& demands,
                    const KeyedRandom& random) {
  const PriceModel model(gram, distinct, demands);
  PricePoint at = model.point(prices.c);
  // The more often the best value counts, the less it may be blurred.
  const double mu = prices.smoothing * sum(model.counts({Matrix(), Matrix()})) / sum(model.counts(at));
  if (std::isfinite(prices.estimate)) at = descend(model, std::move(at), prices.supports, mu);
  const Matrix priced = model.priced(model.paid(at).transposed(), index_range(gram.rows()));
  bool holds = true;
  Vector best;
  for (std::size_t d = 0; d < demands.size(); ++d) {
    const Index k = demands[d].k;
    const Index most = std::clamp<Index>(4'000'000 / ((k + 12) * (k + 12) * (k + 12)), 30, 200);
    const double known = rank_supports(prices.supports[d], priced, most);
    seek_supports(prices.supports[d], priced, k, random);
    best.push_back(rank_supports(prices.supports[d], priced, most));
    holds = holds && best.back() <= known + mu;
  }
  const double before = std::exchange(prices.estimate, model.bound(at, best));
  prices.c = std::move(at.c);
  return holds && before - prices.estimate < prices.smoothing / 4;
}

}  // namespace spca
