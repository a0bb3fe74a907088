// If all noise were independent, a second copy of a good variable would be as useful as the first. But linked markers,
// and the genes of one pathway, share what the factors leave of them. Among the variables that a first panel would most
// like to have, the model takes that in, in two ways that keep it one of independent noise and so keep its bound:
//  - A near copy of a better variable has its noise raised by (1 + r) / (1 − r), where r is the correlation of their
//    noise. It then counts for what it adds to that variable.
//  - The leading eigenvectors of the noise's correlation become further factors, which need not be predicted.
#include "methods/signal/panel_design.hpp"

#include <cmath>

#include "core/ties.hpp"
#include "linalg/linear_algebra.hpp"
#include "methods/signal/factor_model.hpp"
#include "methods/signal/panel_search.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// Of a variable's noise, this much stays its own.
constexpr double kLeastOwnNoise = 0.2;
/// One variable is a near copy of another if they, and their noise, have this correlation.
constexpr double kCopyCorrelation = 0.95;

class Designer {
 public:
  explicit Designer(const PanelRequest& request)
      : request_(request),
        a_(request.a),
        comm_(a_.comm()),
        partition_(a_.partition()),
        further_(partition_.count(), 0),
        discounts_(partition_.count(), 1) {}

  PanelDesign design(Eigensolver& eigensolver) {
    // The likeliest variables are clean enough once they have this few new copies.
    constexpr double kShareOfCopies = 0.05;
    Indices likely;
    Matrix residual;
    do {
      choose();
      likely = likeliest();
      residual = residual_on(likely);
    } while (static_cast<double>(discount_copies(likely, residual)) >
             kShareOfCopies * static_cast<double>(likely.size()));
    add_further_factors(likely, residual, eigensolver);
    do {
      choose();
    } while (discount_copies(design_.panel, residual_on(design_.panel)) > 0);
    return std::move(design_);
  }

 private:
  /// These variables' rows of a matrix whose rows are spread, as columns.
  Matrix gather_rows(const Matrix& own, IndexSpan variables) const {
    Matrix rows(own.columns(), std::ssize(variables));
    for (Index j = 0; j < rows.columns(); ++j) {
      for (Index f = 0; f < rows.rows() && partition_.owns(variables[j]); ++f)
        rows(f, j) = own(variables[j] - partition_.first(), f);
    }
    comm_.allreduce_sum(rows.values());
    return rows;
  }

  Vector gather(const Vector& own, IndexSpan variables) const {
    return to_vector(gather_rows(Matrix(own), variables).values());
  }

  void choose() {
    const Matrix& factors = request_.factors;
    Matrix loadings(factors.columns() + further_.columns(), partition_.count());
    design_.deviations.assign(partition_.count(), 1);
    for (const Index i : partition_.local(a_.own_live())) {
      const std::span<double> own = loadings.column(i);
      for (Index f = 0; f < factors.columns(); ++f) own[f] = factors(i, f);
      for (Index f = 0; f < further_.columns(); ++f) own[factors.columns() + f] = further_(i, f);
      const double left = request_.noise[i] - square(norm(own.last(further_.columns())));
      design_.deviations[i] = std::sqrt(discounts_[i] * std::max(left, kLeastOwnNoise * request_.noise[i]));
      scale(own, 1 / design_.deviations[i]);
    }
    design_.model = {comm_, partition_, std::move(loadings), factors.columns(), request_.required};
    design_.panel = search_panel(design_.model, request_.k, design_.panel);
  }

  Vector own_slopes() const {
    const PanelModel& model = design_.model;
    return model.slopes(inverse_columns(information_of(model.gather(design_.panel)), model.targets));
  }

  Indices likeliest() const {
    constexpr Index kLeast = 256;
    constexpr Index kMost = 1024;
    Indices likely =
        best_indices(comm_, own_slopes(), partition_.first(), std::clamp<Index>(4 * request_.k, kLeast, kMost));
    make_set(likely);
    return likely;
  }

  /// Σ − LLᵀ on these variables, with the same bits on every rank.
  Matrix residual_on(IndexSpan variables) const {
    Matrix residual = a_.gram(variables);
    add_scaled(residual.values(), -1, inner_gram(gather_rows(request_.factors, variables)).values());
    comm_.bcast_values(residual.values());
    return residual;
  }

  /// Returns how many new ones there are among these variables.
  Index discount_copies(IndexSpan variables, const Matrix& residual) {
    constexpr double kMostCorrelation = 0.999;
    const Vector discounts = gather(discounts_, variables);
    const Vector norms = gather(a_.local().norms(), variables);
    Vector slopes = gather(own_slopes(), variables);
    for (const Index place : positions_in(variables, request_.required)) slopes[place] = std::ranges::max(slopes) + 1;
    const Matrix factors = gather_rows(request_.factors, variables);
    const auto likeness = [&](Index i, Index j) {
      const double covariance = residual(j, i) + dot(factors.column(i), factors.column(j));
      if (std::abs(covariance) < kCopyCorrelation * norms[i] * norms[j]) return 0.0;
      // Where the factors leave next to nothing, the correlation of what is left says nothing.
      const auto noise = [&](Index l) { return std::max(residual(l, l), 1e-2 * square(norms[l])); };
      return std::abs(residual(j, i)) / std::sqrt(noise(i) * noise(j));
    };
    Indices originals;
    Index count = 0;
    for (const Index i : descending_order(slopes)) {
      if (discounts[i] > 1 || norms[i] == 0) continue;
      double most = 0;
      for (const Index j : originals) most = std::max(most, likeness(i, j));
      if (most < kCopyCorrelation) {
        originals.push_back(i);
        continue;
      }
      ++count;
      most = std::min(most, kMostCorrelation);
      if (partition_.owns(variables[i])) discounts_[variables[i] - partition_.first()] = (1 + most) / (1 - most);
    }
    design_.copies += count;
    return count;
  }

  /// Those above 1 and above chance. A few are taken in any case.
  Index further_count(const Vector& eigenvalues) const {
    constexpr Index kLeast = 10;
    constexpr Index kMost = 48;
    const double level = std::max(chance_eigenvalue(std::ssize(eigenvalues), request_.samples), 1.0);
    return std::clamp<Index>(std::ranges::count_if(eigenvalues, [&](double each) { return each > level; }), kLeast,
                             kMost);
  }

  /// With R the noise's correlation less its diagonal, and Ru = λu on the likely variables, each variable's loading is
  /// its entry of Ru / √λ (Nyström's extension).
  void add_further_factors(IndexSpan likely, Matrix residual, Eigensolver& eigensolver) {
    constexpr double kLeastEigenvalue = 0.05;
    const Index count = std::ssize(likely);
    if (count < 2) return;
    Vector weights = gather(request_.noise, likely);
    scale_each(weights, gather(discounts_, likely));
    for (double& weight : weights) weight = 1 / std::sqrt(weight);
    Matrix correlation = residual;
    for (Index j = 0; j < count; ++j) {
      scale_each(correlation.column(j), weights);
      scale(correlation.column(j), weights[j]);
      correlation(j, j) = 0;
    }
    const Spectrum all = eigensolver.all(correlation);
    const Spectrum pairs = all.largest(further_count(all.values));
    Matrix mixes(count, 0);
    std::vector<SparseVector> own_mixes;
    for (Index f = 0; f < std::ssize(pairs.values); ++f) {
      if (pairs.values[f] < kLeastEigenvalue) continue;
      Vector mix = to_vector(pairs.vectors.column(f));
      scale_each(mix, weights);
      scale(mix, 1 / std::sqrt(pairs.values[f]));
      mixes.append(mix);
      own_mixes.push_back(partition_.part_of({{likely.begin(), likely.end()}, mix}));
    }
    if (own_mixes.empty()) return;
    further_ = a_.transpose_times(a_.times(own_mixes), partition_.own_range());
    add_scaled(further_.values(), -1,
               multiply(request_.factors, multiply(gather_rows(request_.factors, likely), mixes)).values());
    for (Index j = 0; j < count; ++j) {
      for (Index f = 0; f < mixes.columns() && partition_.owns(likely[j]); ++f)
        further_(likely[j] - partition_.first(), f) -= residual(j, j) * mixes(j, f);
    }
  }

  const PanelRequest& request_;
  const DataMatrix& a_;
  const Communicator& comm_;
  const Partition& partition_;
  Matrix further_;  ///< This rank's rows of the further factors' loadings.
  Vector discounts_;
  PanelDesign design_;
};

}  // namespace

PanelDesign design_panel(const PanelRequest& request, Eigensolver& eigensolver) {
  return Designer(request).design(eigensolver);
}

}  // namespace spca
