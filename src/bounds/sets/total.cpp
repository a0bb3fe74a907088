// Let βⱼ bound the best component with kⱼ non-zeros once prices are paid. Any C gives a bound:
// - Orthonormal loadings have Σⱼ zⱼᵀCCᵀzⱼ ≤ ‖C‖², so their total is at most Σⱼ βⱼ + ‖C‖², with βⱼ about Σ − CCᵀ.
// - What component j adds is (qⱼᵀAzⱼ)² for orthonormal qⱼ. With M = I + AC(AC)ᵀ and βⱼ about M^−½ A, that is at most
//   βⱼ qⱼᵀMqⱼ, so the total is at most Σⱼ βⱼ + ‖AC‖² · max βⱼ.
#include "bounds/sets/total.hpp"

#include <map>
#include <numeric>

#include "bounds/sets/selection_bounds.hpp"
#include "matrix/screened_products.hpp"
#include "matrix/square_factor.hpp"
#include "methods/common/deflation.hpp"
#include "methods/search/search.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

constexpr Index kLargestWholePricePool = 300;
constexpr Index kLargestPricePool = 700;
/// Σ − CCᵀ is formed and factored up to this order.
constexpr Index kLargestPricedOrder = 2048;

/// A matrix whose best component bounds what one can gain once the prices are paid.
struct PricedMatrix {
  DataMatrix matrix;
  double shift = 0;  ///< Its variances are too high by this.
  double size = 0;   ///< ‖C‖² or ‖AC‖².
};

class TotalProver {
 public:
  TotalProver(const DataMatrix& a, const Run& run, const ComponentSet& set) : a_(a), run_(run), set_(set) {
    std::map<Index, Index> counts;
    for (const Index k : set.cardinalities) ++counts[std::min(k, a.variables())];
    for (const auto& [k, components] : counts) demands_.push_back({k, components});
  }

  /// At first each component is priced down to the last one's value.
  Prices first_prices() const {
    const Index m = std::ssize(set_.loadings);
    const double least = std::max(std::ranges::min(set_.values), 0.01 * mean_value());
    Prices prices{.supports = std::vector<std::vector<Indices>>(demands_.size()), .smoothing = 0.02 * mean_value()};
    prices.c = Matrix(0, std::max<Index>(m + 4, std::min<Index>(3 * m, 24)));
    if (a_.live_variables() <= kLargestWholePricePool) rows_of(prices, a_.comm().allgatherv(a_.own_live()));
    for (const SparseVector& loading : set_.loadings) add_support(prices, a_, loading);
    add_support(prices, a_, refit_support(a_, a_.largest_columns(1)).loading);
    const Matrix scores = a_.times(set_.loadings);
    for (Index j = 0; j < m; ++j) {
      const double excess = std::max(set_.values[j] - least, 0.0);
      const double own = std::max(dot(scores.column(j), scores.column(j)), least);
      const double factor = std::sqrt(set_.distinct == Distinct::scores ? excess / least / own : excess);
      const SparseVector z = replicate(a_.comm(), set_.loadings[j]);
      const Indices rows = rows_of(prices, z.indices);
      for (Index i = 0; i < z.size(); ++i) prices.c(rows[i], j) = factor * z.values[i];
    }
    // A column of zeros would never move.
    const double noise = 0.01 * std::sqrt((set_.distinct == Distinct::scores ? 1 / mean_value() : mean_value()) /
                                          static_cast<double>(prices.c.rows()));
    for (Index e = m * prices.c.rows(); e < std::ssize(prices.c.values()); ++e)
      prices.c.values()[e] = noise * KeyedRandom(0).normal(e);
    return prices;
  }

  /// Each time that the pool's supports agree with the prices, the whole matrix is asked for one that does not.
  Prices optimized(const Deadline& deadline) const {
    constexpr double kLeastSmoothing = 2e-4;
    constexpr Index kMostRounds = 400;
    Frame frame(run_.journal(), "prices");
    Prices prices;
    Prices best;
    Index round = 0;
    if (!frame.restore(prices, best, round)) best = prices = first_prices();
    const bool is_whole = a_.live_variables() <= kLargestWholePricePool;
    Matrix gram;
    while (prices.smoothing > kLeastSmoothing * mean_value() && round < kMostRounds && !deadline.passed() &&
           std::ssize(prices.variables) <= kLargestPricePool) {
      if (gram.rows() != prices.c.rows()) gram = a_.gram(prices.variables);
      bool holds = a_.comm().from_root(
          [&] { return improve_prices(prices, gram, set_.distinct, demands_, KeyedRandom(0).stream(round)); });
      a_.comm().bcast(prices);
      const bool is_checked = is_whole || holds || round % 4 == 0;
      if (is_checked && !is_whole) holds = !adds_outsiders(prices) && holds;
      if (is_checked && prices.estimate < best.estimate) best = prices;
      if (holds) prices.smoothing *= 0.7;
      frame.step(prices, best, ++round);
      run_.monitor.report_iteration(round);
    }
    return best;
  }

  double proven(const Prices& prices, const Deadline& deadline) const {
    const PricedMatrix priced = with_prices(prices);
    // There is no use in a proof that is much finer than the prices.
    const double slack = std::isfinite(prices.estimate) ? prices.estimate / sum(set_.values) - 1 : 0;
    Vector best;
    for (std::size_t d = 0; d < demands_.size(); ++d) {
      const Deadline end = run_.share_of(deadline, 1 / static_cast<double>(demands_.size() - d));
      best.push_back(run_.once("priced proof", [&] {
        const Indices own = a_.partition().owned(select(prices.variables, prices.supports[d][0]));
        SparseVector known{own, Vector(own.size())};
        std::ranges::sort(known.indices);
        return search_and_prove(priced.matrix, run_, demands_[d].k, known, end, std::clamp(slack / 50, 1e-7, 1e-3))
            .bound();
      }));
    }
    const Index nonzeros = std::accumulate(set_.cardinalities.begin(), set_.cardinalities.end(), Index{0});
    const double allowance = rounding_allowance(a_, run_, nonzeros, nullptr);
    for (double& bound : best) bound += allowance - priced.shift;
    return total_for(best, priced.size) * (1 + 1e-9);
  }

 private:
  double mean_value() const { return sum(set_.values) / static_cast<double>(set_.values.size()); }

  double total_for(Values best, double size) const {
    double total = set_.distinct == Distinct::scores ? size * std::ranges::max(best) : size;
    for (std::size_t d = 0; d < demands_.size(); ++d) total += static_cast<double>(demands_[d].components) * best[d];
    return total;
  }

  /// Variables that the pool lacks join it, with no price.
  static Indices rows_of(Prices& prices, IndexSpan variables) {
    Indices rows;
    for (const Index variable : variables) {
      rows.push_back(std::ranges::find(prices.variables, variable) - prices.variables.begin());
      if (rows.back() == std::ssize(prices.variables)) prices.variables.push_back(variable);
    }
    Matrix c(std::ssize(prices.variables), prices.c.columns());
    for (Index l = 0; l < c.columns(); ++l) std::ranges::copy(prices.c.column(l), c.column(l).begin());
    prices.c = std::move(c);
    return rows;
  }

  /// At each cardinality, the variables most aligned with the loading's scores. A few more join the pool.
  void add_support(Prices& prices, const DataMatrix& matrix, const SparseVector& loading) const {
    constexpr Index kSpare = 8;
    const Vector x = direction_of(matrix, loading);
    if (norm(x) == 0) return;
    const Index count = std::min(demands_.back().k + kSpare, a_.variables());
    Indices aligned = ranked_top_k(a_.comm(), top_products(matrix, Matrix(x), count)[0], count).indices;
    const Indices rows = rows_of(prices, aligned);
    for (std::size_t d = 0; d < demands_.size() && !rows.empty(); ++d) {
      prices.supports[d].emplace_back(rows.begin(), rows.begin() + std::min(demands_[d].k, std::ssize(rows)));
      std::ranges::sort(prices.supports[d].back());
    }
  }

  bool adds_outsiders(Prices& prices) const {
    const PricedMatrix priced = with_prices(prices);
    Vector best;
    std::vector<SparseVector> found;
    for (const Demand& demand : demands_) {
      const Task task{run_, std::ssize(prices.variables), std::min(demand.k, priced.matrix.live_variables())};
      found.push_back(search_component(priced.matrix, task).loading);
      best.push_back(explained(priced.matrix, found.back()) - priced.shift);
    }
    const double estimate = total_for(best, priced.size);
    const bool is_broken = estimate > prices.estimate + prices.smoothing;
    for (std::size_t d = 0; d < found.size() && is_broken; ++d) add_support(prices, priced.matrix, found[d]);
    prices.estimate = std::max(prices.estimate, estimate);
    return is_broken;
  }

  PricedMatrix with_prices(const Prices& prices) const {
    const Communicator& comm = a_.comm();
    if (set_.distinct == Distinct::loadings) {
      if (sigma_.rows() == 0) sigma_ = a_.gram(index_range(a_.variables()));
      Matrix sigma = sigma_;
      const Matrix paid = comm.from_root([&] { return multiply_transposed(prices.c, prices.c); });
      for (Index j = 0; j < paid.rows(); ++j) {
        for (Index i = 0; i < paid.rows(); ++i) sigma(prices.variables[i], prices.variables[j]) -= paid(i, j);
      }
      // The shift leaves the matrix definite.
      const double shift = 1.01 * comm.from_root([&] { return confirmed_sum_of_largest(inner_gram(prices.c), 1); });
      for (Index i = 0; i < sigma.rows(); ++i) sigma(i, i) += shift;
      symmetrize(sigma);
      return {factor_of(comm, a_.partition(), std::move(sigma)), shift, square(norm(prices.c.values()))};
    }
    Indices order = index_range(prices.c.rows());
    std::ranges::sort(order, {}, [&](Index row) { return prices.variables[row]; });
    std::erase_if(order, [&](Index row) { return !a_.partition().owns(prices.variables[row]); });
    std::vector<SparseVector> columns;
    for (Index l = 0; l < prices.c.columns(); ++l)
      columns.push_back({select(prices.variables, order), select(to_vector(prices.c.column(l)), order)});
    const Matrix scores = a_.times(columns);
    Svd svd;
    if (comm.is_root()) svd = singular_value_decomposition(scores);
    comm.bcast(svd.u);
    comm.bcast(svd.values);
    PricedMatrix priced{a_};
    for (Index l = 0; l < svd.u.columns() && square(svd.values[l]) > 1e-5; ++l) {
      stretch(priced.matrix, svd.u.column(l), 1 / std::sqrt(1 + square(svd.values[l])));
      priced.size += square(svd.values[l]);
    }
    return priced;
  }

  const DataMatrix& a_;
  const Run& run_;
  const ComponentSet& set_;
  std::vector<Demand> demands_;
  mutable Matrix sigma_;  ///< Formed when it is first needed.
};

}  // namespace

double priced_total_bound(const DataMatrix& a, const Run& run, const ComponentSet& set, double to_beat,
                          const Deadline& deadline) {
  constexpr double kLeastPasses = 200;
  constexpr Index kMostNonzeros = 20000;
  const Index nonzeros = std::accumulate(set.cardinalities.begin(), set.cardinalities.end(), Index{0});
  if ((set.distinct == Distinct::loadings && a.variables() > kLargestPricedOrder) || nonzeros > kMostNonzeros ||
      sum(set.values) == 0 ||
      !run.once("affords", [&] { return deadline.affords(kLeastPasses * pass_cost(a), a.comm().size()); }))
    return HUGE_VAL;
  const TotalProver prover(a, run, set);
  const Prices prices = run.once("optimized", [&] { return prover.optimized(run.share_of(deadline, 0.5)); });
  return std::isfinite(prices.estimate) && prices.estimate >= to_beat ? HUGE_VAL : prover.proven(prices, deadline);
}

}  // namespace spca
