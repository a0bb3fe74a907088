// d'Aspremont, Bach and El Ghaoui (2008), §6.1. With G = XᵀX and b = Xᵀy, a support that explains s is the best if
// no k-sparse unit w has wᵀ(bbᵀ − sG)w > 0; and if none has more than B, none explains more than s + B / λmin(G).
// Adding σI, with σ = s·λmax(G), makes that a sparse PCA problem.
#include "analysis/subset.hpp"

#include <algorithm>

#include "analysis/subset_tree.hpp"
#include "bounds/bounds.hpp"
#include "core/checks.hpp"
#include "core/ties.hpp"
#include "matrix/square_factor.hpp"
#include "methods/common/deflation.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

constexpr Index kLargestBoundedOrder = 2048;
/// The test below cannot resolve a residual that is tiny beside σ, so few predictors are also searched directly.
constexpr Index kLargestEnumeratedOrder = 128;
/// Predictors whose correlation matrix has a smaller eigenvalue are too nearly dependent for the bound.
constexpr double kLeastEigenvalue = 1e-9;

/// Adds the predictor that lowers the residual most, k times or until none is independent of those chosen.
Indices forward_selection(DataMatrix x, Vector residual, Index k) {
  Indices chosen;
  for (Index step = 0; step < k && x.live_variables() > 0; ++step) {
    Vector gains = x.transpose_times(residual);
    for (Index i = 0; i < std::ssize(gains); ++i) {
      const double length = x.local().norms()[i];
      gains[i] = length > 1e-7 * x.local().undeflated_norms()[i] ? square(gains[i] / length) + 1e-300 : 0;
    }
    const Indices next = best_indices(x.comm(), gains, x.partition().first(), 1);
    if (next.empty()) break;
    Vector q = to_vector(x.gather(next).values());
    normalize(q);
    add_scaled(residual, -dot(q, residual), q);
    x.project_out(q);
    chosen.push_back(next[0]);
  }
  return chosen;
}

class Regression {
 public:
  Regression(const DataMatrix& a, Index response, Index k)
      : x_(a), y_(to_vector(a.gather(Indices{response}).values())), k_(k) {
    x_.exclude(a.partition().owned(Indices{response}));
    rss_ = dot(y_, y_);
    offer(forward_selection(x_, y_, k));
  }

  const Indices& support() const { return support_; }
  double rss() const { return rss_; }
  double total() const { return dot(y_, y_); }
  Index predictors() const { return x_.live_variables(); }

  Vector coefficients() const {
    const Matrix columns = x_.gather(support_);
    return x_.comm().from_root([&] {
      Matrix units = columns;
      Vector lengths;
      for (Index j = 0; j < units.columns(); ++j) lengths.push_back(normalize(units.column(j)));
      const Svd svd = singular_value_decomposition(units);
      Vector rotated = transpose_multiply(svd.u, y_);
      for (std::size_t j = 0; j < rotated.size(); ++j) rotated[j] /= svd.values[j];
      Vector w = multiply(svd.v, rotated);
      for (std::size_t j = 0; j < w.size(); ++j) w[j] /= lengths[j];
      return w;
    });
  }

  /// Searches backwards too, and returns a lower bound on the residual; nothing if the predictors are dependent.
  std::optional<double> bound(const Run& run, const Deadline& deadline) {
    variables_ = x_.comm().allgatherv(x_.own_live());
    gram_ = x_.gram(variables_);
    b_ = replicate(x_.comm(), x_.transpose_times(y_, x_.own_live())).values;
    const Vector lengths = to_unit_diagonal(gram_);
    for (std::size_t j = 0; j < b_.size(); ++j) b_[j] /= lengths[j];
    const Spectrum g = run.eigensolver.all(gram_);
    if (g.values[0] < kLeastEigenvalue * g.values.back()) return std::nullopt;
    const double error = x_.comm().from_root([&] { return error_of_spectrum(gram_, g); });
    const double least = g.values[0] - error - 1e-13 * g.values.back();
    if (least <= 0) return std::nullopt;
    const FullRegression full(g, b_, total());
    offer(select(variables_, x_.comm().from_root([&] { return backward_elimination(full, k_); })));
    if (k_ >= predictors()) return rss_;

    const SubsetTreeResult tree =
        search_subsets(full, k_, rss_, deadline.share(predictors() <= kLargestEnumeratedOrder ? 0.5 : 0));
    if (!tree.better.empty()) offer(select(variables_, tree.better));
    double lower = tree.lower_bound - 1e-13 * total() * g.values.back() / least;
    for (bool improved = true; improved && lower < rss_ * (1 - kOptimalityGap);) {
      const double explained = total() - rss_;
      const double shift = 1.001 * explained * g.values.back() + 1e-12 * total();
      const DataMatrix shifted = shifted_problem(explained, shift);
      const Proof proof = search_and_prove(shifted, run, k_, {}, deadline, 0);
      require_consistent(shift, proof.bound(), "the chosen predictors exceed a bound of their proof");
      lower = std::max(lower, rss_ - (proof.bound() - shift) / least);
      improved =
          offer(select(variables_, x_.comm().allgatherv(proof.incumbent().loading.indices))) && !deadline.passed();
    }
    require_consistent(lower, rss_, "a subset leaves less than its lower bound");
    return lower;
  }

 private:
  DataMatrix shifted_problem(double explained, double shift) const {
    Matrix m = gram_;
    for (Index j = 0; j < m.columns(); ++j) {
      scale(m.column(j), -explained);
      add_scaled(m.column(j), b_[j], b_);
      m(j, j) += shift;
    }
    return factor_of(x_.comm(), Partition::even(x_.comm(), gram_.rows()), std::move(m));
  }

  /// Keeps `support` if it is the first or leaves clearly less.
  bool offer(Indices support) {
    std::ranges::sort(support);
    Matrix columns = x_.gather(support);
    columns.append(y_);
    const double rss = adjusted_sums_of_squares(columns).back();
    if (!support_.empty() && !clearly_above(rss_, rss)) return false;
    support_ = std::move(support);
    rss_ = rss;
    return true;
  }

  DataMatrix x_;
  Vector y_;
  Index k_;
  Indices support_;
  double rss_;
  // The predictors at unit length, which changes no residual.
  Indices variables_;
  Matrix gram_;
  Vector b_;
};

/// A value of the standardisation, from the rank that has it.
double value_of(const DataMatrix& a, const Vector& own_values, Index variable) {
  return a.comm().allreduce_sum(a.partition().owns(variable) ? own_values[variable - a.partition().first()] : 0);
}

}  // namespace

SubsetResult best_subset(const PreparedData& data, const Run& run, Index response, Index k) {
  const DataMatrix& a = data.matrix;
  if (k < 1 || k >= a.variables())
    refuse("`cardinality` must be from 1 to {}, the number of variables besides the response", a.variables() - 1);
  const Deadline deadline = run.deadline(a.comm());
  Regression regression(a, response, k);
  if (regression.total() == 0) refuse("the response is constant, so there is nothing to predict");
  if (regression.predictors() == 0) refuse("every variable but the response is constant");
  const bool is_tall = !data.rows_are_samples() || a.samples() > regression.predictors();
  const std::optional<double> lower =
      is_tall && regression.predictors() <= kLargestBoundedOrder ? regression.bound(run, deadline) : std::nullopt;

  const Vector& centers = data.recipe.centers;
  const Vector& scales = data.recipe.scales;
  const double response_scale = value_of(a, scales, response);
  const double unit = square(data.unit * response_scale);
  SubsetResult result{regression.support(), regression.coefficients(), value_of(a, centers, response),
                      regression.rss() * unit, std::max(lower.value_or(0), 0.0) * unit};
  result.proven_optimal =
      result.rss - result.lower_bound <= kOptimalityGap * result.rss || regression.rss() <= 1e-20 * regression.total();
  result.bound_is_trivial = !lower;
  for (std::size_t j = 0; j < result.support.size(); ++j) {
    result.coefficients[j] *= response_scale / value_of(a, scales, result.support[j]);
    result.intercept -= result.coefficients[j] * value_of(a, centers, result.support[j]);
  }
  return result;
}

}  // namespace spca
