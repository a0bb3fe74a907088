// The low-rank fill is regularised iterative PCA (Josse and Husson, 2012): the gaps take the values of a rank-5
// approximation, in which each direction is shrunk by the share of noise in its eigenvalue, and that is repeated. With
// V the directions and F those factors, B = V√F are the patterns. A sample's own fixed point is then a ridge regression
// on them, which fills the fitted samples and new ones alike.
#include "recipe/filling.hpp"

#include <cmath>

#include <array>
#include "core/checks.hpp"
#include "core/random.hpp"
#include "linalg/linear_algebra.hpp"
#include "parallel/subspace.hpp"
#include "recipe/survey.hpp"
#include "recipe/weighted_columns.hpp"
#include "storage/dense_storage.hpp"

namespace spca {
namespace {

constexpr Index kFillRank = 5;

Vector weights_or_ones(Values weights, Index samples) {
  return weights.empty() ? Vector(samples, 1) : to_vector(weights);
}

/// (x − means) / fill_scales, with the gaps as NaN.
Matrix standardized_values(const Dataset& data, const Recipe& recipe) {
  Matrix values;
  data.comm.agree([&] {
    values = Matrix(data.samples(), data.partition.count());
    for (Index j = 0; j < values.columns(); ++j) {
      data.storage->decode(j, recipe.means[j], values.column(j).data());
      scale(values.column(j), 1 / recipe.fill_scales[j]);
    }
  });
  return values;
}

Matrix patterns_of(const Recipe& recipe) {
  Matrix patterns(std::ssize(recipe.means), 0);
  for (const Vector& pattern : recipe.fill_patterns) patterns.append(pattern);
  return patterns;
}

Vector half_minima(const Dataset& data, bool are_logarithms, Values weights) {
  Vector fillers;
  Vector column(data.samples());
  data.comm.agree([&] {
    for (Index j = 0; j < data.partition.count(); ++j) {
      data.storage->decode(j, 0, column.data());
      double least = HUGE_VAL;
      for (Index i = 0; i < data.samples(); ++i) least = weights[i] > 0 && column[i] < least ? column[i] : least;
      if (least < 0 && !are_logarithms) {
        refuse(
            "`missing=half-min` is for amounts, and variable {} has the value {:g}; give the values before any "
            "logarithm, with `log2`",
            data.name_of(data.partition.first() + j), least);
      }
      fillers.push_back(least == HUGE_VAL ? 0 : are_logarithms ? least - 1 : least / 2);
    }
  });
  return fillers;
}

class LowRankFit {
 public:
  /// `values` are standardised, and 0 for the variables that take no part.
  LowRankFit(const Communicator& comm, Matrix values, Vector weights, Index first, Index variables)
      : comm_(comm),
        values_(std::move(values)),
        weights_(std::move(weights)),
        dimensions_(std::min(static_cast<double>(variables), sum(weights_) - 1)),
        rank_(std::clamp<Index>(static_cast<Index>(dimensions_ / 2), 0, kFillRank)),
        directions_(values_.columns(), 2 * rank_),
        shifts_(values_.columns()) {
    for (double& value : values_.values()) {
      is_gap_.push_back(std::isnan(value));
      value = is_gap_.back() ? 0 : value;
    }
    for (Index f = 0; f < directions_.columns(); ++f) {
      for (Index j = 0; j < directions_.rows(); ++j)
        directions_(j, f) = KeyedRandom(0).stream(f).uniform(first + j) - 0.5;
    }
  }

  /// Of the means, in the units of the values.
  const Vector& shifts() const { return shifts_; }

  Matrix patterns() {
    constexpr Index kRounds = 15;
    Matrix found(values_.columns(), 0);
    for (Index round = 0; round < kRounds && rank_ > 0; ++round) {
      if (round > 0) fill(found);
      found = shrunken_directions(round == 0 ? 6 : 2);
    }
    return found;
  }

 private:
  Matrix scores_on(const Matrix& directions) const {
    Matrix scores = multiply(values_, directions);
    comm_.allreduce_sum(scores.values());
    return scores;
  }

  Matrix weighted(Matrix scores) const {
    for (Index f = 0; f < scores.columns(); ++f) scale_each(scores.column(f), weights_);
    return scores;
  }

  void fill(const Matrix& patterns) {
    const Matrix scores = scores_on(patterns);
    const Matrix by_variable = patterns.transposed();
    for (Index j = 0; j < values_.columns(); ++j) {
      const Vector fitted = multiply(scores, by_variable.column(j));
      const std::span<double> column = values_.column(j);
      for (Index i = 0; i < values_.rows(); ++i) column[i] = is_gap_[j * values_.rows() + i] ? fitted[i] : column[i];
      const double mean = dot(column, weights_) / sum(weights_);
      for (double& value : column) value -= mean;
      shifts_[j] += mean;
    }
  }

  /// By this many steps of subspace iteration.
  Matrix shrunken_directions(Index steps) {
    constexpr double kLeastNoise = 1e-6;
    for (; steps > 0 && directions_.columns() > 0; --steps)
      directions_ = new_directions(comm_, transpose_multiply(values_, weighted(scores_on(directions_))));
    Matrix patterns(values_.columns(), 0);
    if (directions_.columns() == 0) return patterns;
    const Matrix scores = scores_on(directions_);
    const Spectrum all =
        comm_.from_root([&] { return symmetric_spectrum(transpose_multiply(scores, weighted(scores))); });
    directions_ = multiply(directions_, all.vectors);
    const Vector values = all.largest(rank_).values;
    double total = 0;
    for (Index j = 0; j < values_.columns(); ++j)
      total += dot(weighted(Matrix(values_.column(j))).values(), values_.column(j));
    const double noise =
        (comm_.allreduce_sum(total) - sum(values)) / (dimensions_ - static_cast<double>(values.size()));
    for (Index f = 1; f <= std::ssize(values); ++f) {
      patterns.append(directions_.column(directions_.columns() - f));
      scale(patterns.column(f - 1), std::sqrt(1 - std::clamp(noise / values.end()[-f], kLeastNoise, 1.0)));
    }
    return patterns;
  }

  const Communicator& comm_;
  Matrix values_;
  std::vector<bool> is_gap_;
  Vector weights_;
  double dimensions_;
  Index rank_;
  Matrix directions_;
  Vector shifts_;
};

/// A variable that `max_missing` is going to leave out takes no part.
void fit_low_rank(const Dataset& data, Recipe& recipe, const Vector& weights) {
  const Preprocessing& asked = recipe.preprocessing;
  std::vector<bool> takes_part;
  for (const auto& [moments, missing_weight] : weighted_columns(*data.storage, weights)) {
    const double present = sum(weights) - missing_weight;
    recipe.means.push_back(moments.mean);
    recipe.fill_scales.push_back(asked.scale && moments.deviation > 0 ? moments.deviation / std::sqrt(present) : 1);
    takes_part.push_back(moments.deviation > 0 &&
                         missing_weight / sum(weights) <= asked.max_missing.value_or(1) + kRoundingOfShares);
  }
  Matrix values = standardized_values(data, recipe);
  for (Index j = 0; j < values.columns(); ++j) {
    if (!takes_part[j]) std::ranges::fill(values.column(j), 0);
  }
  LowRankFit fit(data.comm, std::move(values), weights, data.partition.first(),
                 data.comm.allreduce_sum(Index{std::ranges::count(takes_part, true)}));
  const Matrix patterns = fit.patterns();
  for (Index f = 0; f < patterns.columns(); ++f) recipe.fill_patterns.push_back(to_vector(patterns.column(f)));
  for (std::size_t j = 0; j < takes_part.size(); ++j) recipe.means[j] += fit.shifts()[j] * recipe.fill_scales[j];
}

/// The values that are present keep all their bits.
std::shared_ptr<const Storage> filled_from_patterns(const Dataset& data, const Recipe& recipe, const Matrix& prior) {
  Matrix values = standardized_values(data, recipe);
  fill_from_patterns(data.comm, values, patterns_of(recipe), prior);
  std::shared_ptr<DenseStorage> filled;
  data.comm.agree([&] {
    filled = std::make_shared<DenseStorage>(ElementType::float64, values.rows(), values.columns());
    for (Index j = 0; j < values.columns(); ++j) {
      auto* const column = filled->column<double>(j);
      data.storage->decode(j, 0, column);
      for (Index i = 0; i < values.rows(); ++i) {
        if (std::isnan(column[i])) column[i] = recipe.means[j] + recipe.fill_scales[j] * values(i, j);
      }
    }
  });
  return filled;
}

}  // namespace

Recipe fit_fill(const Dataset& data, const Preprocessing& preprocessing, Values weights) {
  // This refuses infinite values.
  checked_moments(data, Missing::mean);
  Recipe recipe{preprocessing};
  const Vector counts = weights_or_ones(weights, data.samples());
  if (preprocessing.missing == Missing::half_min) {
    recipe.means = half_minima(data, preprocessing.log2, counts);
  } else {
    fit_low_rank(data, recipe, counts);
  }
  return recipe;
}

Matrix prior_of_patterns(const Communicator& comm, const Recipe& recipe) {
  if (recipe.fill_patterns.empty()) return {};
  const Matrix patterns = patterns_of(recipe);
  Matrix prior = inner_products(comm, patterns, patterns);
  scale(prior.values(), -1);
  for (Index f = 0; f < prior.rows(); ++f) prior(f, f) += 1;
  return prior;
}

Dataset with_gaps_filled(Dataset data, const Recipe& recipe, const Matrix& prior, Values weights, Names& warnings) {
  checked_moments(data, Missing::mean);
  const Vector counts = weights_or_ones(weights, data.samples());
  data.filled_shares.emplace();
  for (const WeightedColumn& column : weighted_columns(*data.storage, counts))
    data.filled_shares->push_back(column.missing_weight / sum(counts));
  // The warning is of the variables that `max_missing` is going to keep.
  std::array<Index, 3> counted{};
  auto& [all_gaps, gaps, variables] = counted;
  for (Index j = 0; j < data.partition.count(); ++j) {
    const Index own = data.samples() - data.storage->presence(j).count;
    all_gaps += own;
    if ((*data.filled_shares)[j] > recipe.preprocessing.max_missing.value_or(1) + kRoundingOfShares) continue;
    gaps += own;
    ++variables;
  }
  data.comm.allreduce_sum(counted);
  if (all_gaps == 0) return data;
  const bool is_low_rank = recipe.preprocessing.missing == Missing::low_rank;
  if (gaps > 0)
    warnings.push_back(filled_warning(gaps, data.samples() * variables,
                                      is_low_rank ? "from a low-rank fit" : "with half their variable's least value"));
  data.storage = prior.rows() > 0 ? filled_from_patterns(data, recipe, prior) : data.storage->filled(recipe.means);
  return data;
}

Matrix fill_from_patterns(const Communicator& comm, Matrix& values, const Matrix& patterns, const Matrix& prior) {
  const Index rank = patterns.columns();
  const Matrix by_variable = patterns.transposed();
  Matrix is_present(values.rows(), values.columns());
  Matrix pairs(rank * rank, values.columns());
  for (Index j = 0; j < values.columns(); ++j) {
    for (Index i = 0; i < values.rows(); ++i) is_present(i, j) = std::isnan(values(i, j)) ? values(i, j) = 0 : 1;
    for (Index e = 0; e < rank * rank; ++e) pairs(e, j) = by_variable(e / rank, j) * by_variable(e % rank, j);
  }
  Matrix systems = multiply_transposed(pairs, is_present);
  Matrix amounts = multiply_transposed(by_variable, values);
  comm.allreduce_sum(systems.values());
  comm.allreduce_sum(amounts.values());
  comm.agree([&] {
    for (Index i = 0; i < values.rows(); ++i) {
      add_scaled(systems.column(i), 1, prior.values());
      const std::optional<Matrix> own = solve(Matrix(rank, rank, systems.column(i)), Matrix(amounts.column(i)));
      if (!own) refuse("the result's patterns for missing values are not sound; fit again");
      std::ranges::copy(own->values(), amounts.column(i).begin());
    }
  });
  for (Index j = 0; j < values.columns(); ++j) {
    const Vector fitted = transpose_multiply(amounts, by_variable.column(j));
    for (Index i = 0; i < values.rows(); ++i) values(i, j) += (1 - is_present(i, j)) * fitted[i];
  }
  return amounts.transposed();
}

}  // namespace spca
