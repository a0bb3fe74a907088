// The loadings are kept twice, as an orthonormal Y and a sparse Z, which a rising penalty and a multiplier U draw
// together (ADMM). That lets the components turn and trade variables jointly. Each is then made exactly orthogonal
// to the others, as the leading eigenvector in their null space on its support, and exchanges variables there.
#include "methods/structured/orthogonal_pool.hpp"

#include <array>
#include <cmath>
#include <utility>

#include "core/orthonormal_basis.hpp"
#include "core/ties.hpp"
#include "linalg/linear_algebra.hpp"
#include "methods/common/lanczos.hpp"

namespace spca {
namespace {

constexpr Index kFixedSteps = 150;
constexpr Index kMostFinishingSteps = 4000;
/// Penalties are multiples of a component's mean variance.
constexpr double kLastPenalty = 8;

double on_grid(double value) { return std::nearbyint(value * 0x1p22) * 0x1p-22; }

Indices nonzero_rows(Values z) {
  Indices rows = index_range(std::ssize(z));
  std::erase_if(rows, [&](Index i) { return z[i] == 0; });
  return rows;
}

Vector times_sparse(const Matrix& gram, Values z) {
  Vector product(gram.rows());
  for (const Index i : nonzero_rows(z)) add_scaled_quickly(product, z[i], gram.column(i));
  return product;
}

double variance_of(const Matrix& gram, Values z) { return dot(z, times_sparse(gram, z)); }

void keep_largest(std::span<double> z, Index k) {
  if (k >= std::ssize(z)) return;
  Indices order = index_range(std::ssize(z));
  std::ranges::nth_element(order, order.begin() + k, {}, [&](Index i) { return std::pair(-std::abs(z[i]), i); });
  for (const Index i : IndexSpan(order).subspan(k)) z[i] = 0;
}

/// Combinations of the columns other than j whose parts on `rows` are an orthonormal basis of theirs.
OrthonormalBasis others_on(const Matrix& z, Index j, const Indices& rows) {
  OrthonormalBasis basis([&rows](Values u, Values v) {
    double total = 0;
    for (const Index i : rows) total += u[i] * v[i];
    return total;
  });
  for (Index l = 0; l < z.columns(); ++l) {
    if (l != j && basis.square_of(z.column(l)) > 0) basis.extend(to_vector(z.column(l)), kRoundingShare);
  }
  return basis;
}

/// The best column j on `rows` that is orthogonal to the others; its value is 0 if there is none.
Eigenpair best_in_null_space(const Matrix& gram, const Matrix& z, Index j, const Indices& rows, double accuracy) {
  const OrthonormalBasis others = others_on(z, j, rows);
  const Index size = std::ssize(rows);
  if (others.size() >= size) return {};
  OrthonormalBasis basis;
  for (Index b = 0; b < others.size(); ++b) basis.append(select(to_vector(others.vectors().column(b)), rows));
  Vector start;
  for (const Index i : rows) start.push_back(z(i, j) + 0.01 * (KeyedRandom(0).uniform(i) - 0.25));
  Matrix sigma = gram.principal(rows);
  for (int side = 0; side < 2 && basis.size() > 0; ++side) {
    for (Index i = 0; i < size; ++i) basis.remove_from(sigma.column(i));
    sigma = sigma.transposed();
  }
  basis.remove_from(start);
  Vector weights = lanczos(sigma, start, accuracy).vector;
  basis.remove_from(weights);
  if (normalize(weights) < 0.5) return {};
  Eigenpair best{0, Vector(gram.rows())};
  for (Index i = 0; i < size; ++i) best.vector[rows[i]] = std::abs(weights[i]) < 1e-13 ? 0 : weights[i];
  best.value = variance_of(gram, best.vector);
  return best;
}

}  // namespace

struct OrthogonalPool::Splitting {
  Matrix z;
  std::vector<Indices> units = std::vector<Indices>(z.columns());
  Matrix u{z.rows(), z.columns()};
  double distance = 1;  ///< From Y to Z, and from the Z before.
};

OrthogonalPool::OrthogonalPool(const Matrix& gram, const Constraints& constraints, Indices cardinalities,
                               const FitOptions& options)
    : exact_(gram),
      gram_(gram),
      constraints_(constraints),
      cardinalities_(std::move(cardinalities)),
      most_steps_(options.max_iterations.value_or(kMostFinishingSteps)),
      tolerance_(options.tolerance) {
  for (const Index k : cardinalities_)
    rules_.push_back(support_rule({{}, Partition::even({}, gram.rows()), constraints, k}));
  double largest = 0;
  for (Index i = 0; i < gram.rows(); ++i) largest = std::max(largest, gram(i, i));
  Vector deviations;
  for (Index i = 0; i < gram.rows(); ++i) {
    int exponent = 0;
    const double mantissa = std::frexp(std::sqrt(gram(i, i) / largest), &exponent);
    deviations.push_back(std::ldexp(on_grid(mantissa), exponent));
  }
  for (Index j = 0; j < gram.rows(); ++j) {
    for (Index i = j; i < gram.rows(); ++i) {
      const double correlation = gram(i, j) / std::sqrt(gram(i, i)) / std::sqrt(gram(j, j));
      gram_(i, j) = gram_(j, i) = on_grid(correlation) * deviations[i] * deviations[j];
    }
  }
  principal_ = Matrix(gram.rows(), std::ssize(cardinalities_));
  for (std::size_t e = 0; e < principal_.values().size(); ++e)
    principal_.values()[e] = KeyedRandom(0).normal(static_cast<Index>(e));
  constexpr Index kSubspaceSteps = 30;
  for (Index step = 0; step < kSubspaceSteps; ++step)
    principal_ = singular_value_decomposition(multiply(gram_, principal_)).u;
}

Index OrthogonalPool::starts(Index asked) const {
  constexpr double kWork = 1e9;
  const auto m = static_cast<double>(cardinalities_.size());
  const auto k = static_cast<double>(constraints_.most_variables(std::ranges::max(cardinalities_)));
  const double of_one = (kFreeSteps + kFixedSteps) * static_cast<double>(gram_.rows()) * m * (k + 10 * m + 20);
  return std::clamp<Index>(static_cast<Index>(static_cast<double>(asked) / 64 * kWork / of_one), 3,
                           std::max<Index>(asked, 3));
}

void OrthogonalPool::make_sparse(Splitting& state, Matrix& z, Index j) const {
  // This runs thousands of times, and is several times quicker than the rule for any k variables.
  if (constraints_.empty()) return keep_largest(z.column(j), cardinalities_[j]);
  Support kept = rules_[j]->keep(Matrix(z.column(j)), state.units[j]);
  std::ranges::fill(z.column(j), 0);
  for (Index e = 0; e < kept.loadings[0].size(); ++e) z(kept.loadings[0].indices[e], j) = kept.loadings[0].values[e];
  state.units[j] = std::move(kept.units);
}

void OrthogonalPool::split_step(Splitting& state, double penalty, bool moves_supports) const {
  Matrix& z = state.z;
  Matrix target(z.rows(), z.columns());
  double variance = 0;
  for (Index j = 0; j < z.columns(); ++j) {
    std::ranges::copy(times_sparse(gram_, z.column(j)), target.column(j).begin());
    variance += dot(z.column(j), target.column(j)) / static_cast<double>(z.columns());
  }
  // Y maximises ⟨ΣZ + ρ(Z − U), Y⟩, Z is the sparse part of Y + U, and U keeps the rest.
  add_scaled(target.values(), penalty * variance, z.values());
  add_scaled(target.values(), -penalty * variance, state.u.values());
  const Matrix y = polar_factor(target, z);
  add_scaled(state.u.values(), 1, y.values());
  Matrix next = state.u;
  for (Index j = 0; j < z.columns(); ++j) {
    if (moves_supports) make_sparse(state, next, j);
    for (Index i = 0; i < z.rows() && !moves_supports; ++i) next(i, j) = z(i, j) == 0 ? 0 : next(i, j);
  }
  add_scaled(state.u.values(), -1, next.values());
  state.distance = 0;
  for (std::size_t e = 0; e < y.values().size(); ++e)
    state.distance += square(y.values()[e] - next.values()[e]) + square(z.values()[e] - next.values()[e]);
  state.distance = std::sqrt(state.distance);
  z = std::move(next);
}

OrthogonalSet OrthogonalPool::made_orthogonal(const Splitting& state, const Matrix& gram) const {
  Matrix z = state.z;
  // A weight that is on its way to 0 would bar the others from its variable.
  for (double& weight : z.values()) weight = std::abs(weight) < 1e-4 ? 0 : weight;
  OrthogonalSet set{Matrix(z.rows(), z.columns()), 0, state.units};
  for (Index j = 0; j < z.columns(); ++j) {
    // Each first moves as little as it can, since the best weights would leave no room for those after it.
    const Indices rows = nonzero_rows(z.column(j));
    Vector moved = to_vector(z.column(j));
    others_on(set.loadings, j, rows).remove_from(moved);
    for (const Index i : rows) z(i, j) = moved[i];
    if (normalize(z.column(j)) < 1e-3) return {};
    std::ranges::copy(z.column(j), set.loadings.column(j).begin());
  }
  for (Index j = 0; j < z.columns(); ++j) {
    const Eigenpair best = best_in_null_space(gram, z, j, nonzero_rows(z.column(j)), kFullAccuracy);
    if (best.value > (1 - 1e-12) * variance_of(gram, z.column(j))) std::ranges::copy(best.vector, z.column(j).begin());
    set.value += variance_of(gram, z.column(j));
  }
  set.loadings = std::move(z);
  return set;
}

Vector OrthogonalPool::by_unit(const Vector& of_variables) const {
  if (!constraints_.has_groups()) return of_variables;
  Vector sums;
  for (const Indices& group : constraints_.groups) sums.push_back(sum(select(of_variables, group)));
  return sums;
}

// Newcomers go by the gradient of the Lagrangian. A variable that another component has may be of no use alone, so the
// best free ones are tried too.
bool OrthogonalPool::exchange_once(OrthogonalSet& set, Index j) const {
  constexpr Index kTried = 3;
  Matrix& z = set.loadings;
  Indices units = constraints_.has_groups() ? set.units[j] : nonzero_rows(z.column(j));
  std::erase_if(units, [&](Index unit) { return constraints_.is_required(unit); });
  const Indices rows = constraints_.support_of(units);
  Vector gradient = times_sparse(gram_, z.column(j));
  const double value = dot(gradient, z.column(j));
  others_on(z, j, rows).remove_from(gradient);
  Vector free(z.rows());
  Vector held(z.rows());
  for (Index i = 0; i < z.rows(); ++i) {
    if (std::ranges::binary_search(rows, i)) continue;
    const bool is_held = std::ranges::any_of(index_range(z.columns()), [&](Index l) { return z(i, l) != 0; });
    (is_held ? held : free)[i] = std::hypot((value - gram_(i, i)) / 2, gradient[i]) - (value - gram_(i, i)) / 2;
  }
  Vector squares = to_vector(z.column(j));
  scale_each(squares, z.column(j));
  Vector weakness = select(by_unit(squares), units);
  for (double& share : weakness) share = 1 - std::sqrt(share);
  const bool has_room = std::ssize(units) + std::ssize(constraints_.required) < cardinalities_[j];
  const std::array all_gains{by_unit(free), by_unit(held)};
  for (const Index leaving : has_room ? Indices{std::ssize(units)} : largest_positions(weakness, kTried)) {
    for (const Vector& gains : all_gains) {
      for (const Index entering : largest_positions(gains, kTried)) {
        if (gains[entering] <= 0) continue;
        Indices trial = units;
        trial.resize(units.size() + (has_room ? 1 : 0));
        trial[leaving] = entering;
        make_set(trial);
        const Eigenpair best = best_in_null_space(gram_, z, j, constraints_.support_of(trial), 1e-6);
        if (best.value <= value * (1 + std::max(tolerance_.value_or(0), 1e-7))) continue;
        std::ranges::copy(best.vector, z.column(j).begin());
        set.units[j] = std::move(trial);
        return true;
      }
    }
  }
  return false;
}

OrthogonalSet OrthogonalPool::after_exchanges(OrthogonalSet set) const {
  if (set.value == 0) return set;
  Matrix& z = set.loadings;
  const Index most_rounds = std::min(2 * std::ranges::max(cardinalities_) + 20, most_steps_);
  bool has_moved = true;
  for (Index round = 0; round < most_rounds && std::exchange(has_moved, false); ++round) {
    for (Index j = 0; j < z.columns(); ++j) has_moved |= exchange_once(set, j);
  }
  set.value = 0;
  for (Index j = 0; j < z.columns(); ++j) set.value += variance_of(gram_, z.column(j));
  return set;
}

OrthogonalSet OrthogonalPool::from(const Matrix& loadings, double first_penalty) const {
  Splitting state{loadings};
  for (Index j = 0; j < loadings.columns(); ++j) {
    for (double& weight : state.z.column(j)) weight = on_grid(weight);
    make_sparse(state, state.z, j);
    normalize(state.z.column(j));
  }
  const Index free_steps = std::min(kFreeSteps, most_steps_);
  const double growth = std::pow(kLastPenalty / first_penalty, 1 / static_cast<double>(free_steps));
  double penalty = first_penalty;
  for (Index step = 0; step < free_steps && state.distance > tolerance_.value_or(0); ++step) {
    split_step(state, penalty *= growth, true);
    scale(state.u.values(), 1 / growth);
  }
  for (Index step = 0; step < std::min(kFixedSteps, most_steps_) && state.distance > tolerance_.value_or(1e-5); ++step)
    split_step(state, penalty, false);
  return after_exchanges(made_orthogonal(state, gram_));
}

OrthogonalSet OrthogonalPool::from_start(Index start, const Matrix& leader, const KeyedRandom& random) const {
  const Index m = std::ssize(cardinalities_);
  Matrix z(gram_.rows(), m);
  if (start == 0) {
    Vector variances;
    for (Index i = 0; i < gram_.rows(); ++i) variances.push_back(gram_(i, i));
    const Indices largest = largest_positions(variances, m);
    Splitting state{z};
    for (Index j = 0; j < m; ++j) {
      state.z(largest[j], j) = 1;
      make_sparse(state, state.z, j);
    }
    return after_exchanges(made_orthogonal(state, gram_));
  }
  if (start == 1) return from(principal_, 0.5);
  const KeyedRandom own = random.stream(start);
  const double first_penalty = 0.25 * std::pow(8, own.uniform(-1));
  if (start % 3 == 0 || leader.columns() == 0) {
    Matrix turn(m, m);
    for (Index e = 0; e < m * m; ++e) turn.values()[e] = own.normal(e);
    return from(multiply(principal_, polar_factor(turn, turn)), first_penalty);
  }
  // One or two of the leader's components begin again from a variable's covariances, or are turned into each other.
  z = leader;
  const Index first = own.below(m, 0);
  const Index second = (first + 1 + own.below(m - 1, 1)) % m;
  if (start % 6 == 1) {
    add_scaled(z.column(first), 1, leader.column(second));
    add_scaled(z.column(second), -1, leader.column(first));
    return from(z, first_penalty);
  }
  for (const Index j : start % 3 == 1 ? Indices{first, second} : Indices{first}) {
    std::ranges::copy(gram_.column(own.below(gram_.rows(), 2 + j)), z.column(j).begin());
    normalize(z.column(j));
  }
  return from(z, first_penalty);
}

OrthogonalSet OrthogonalPool::finished(const OrthogonalSet& set) const {
  const Splitting first{set.loadings, set.units};
  Splitting state = first;
  for (Index step = 0; step < most_steps_ && state.distance > tolerance_.value_or(1e-10); ++step)
    split_step(state, 2, false);
  OrthogonalSet best{set.loadings, 0, set.units};
  for (Index j = 0; j < set.loadings.columns(); ++j) best.value += variance_of(exact_, set.loadings.column(j));
  for (const Splitting& end : {first, state}) {
    OrthogonalSet polished = made_orthogonal(end, exact_);
    if (polished.value > (1 - 1e-11) * best.value) best = std::move(polished);
  }
  return best;
}

}  // namespace spca
