// Every pair of options, on both routes, both storages and all the ranks. SPCA_SEEDS=FIRST,COUNT sets the data's seeds,
// and SPCA_PAIR_STEP=N takes only every N-th pair.
#include "api/option_cases.hpp"
#include "matrix/square_factor.hpp"
#include "methods/signal/factor_model.hpp"
#include "options/table.hpp"
#include "support/degenerate.hpp"

namespace spca::test {
namespace {

constexpr Index kPairedVariables = 11;

template <class Fit>
std::optional<Result> unless_refused(Fit&& fit, std::string& message) {
  try {
    return fit();
  } catch (const InputError& error) {
    message = error.what();
    return std::nullopt;
  }
}

/// A sample's gaps take the values to which repeated filling from the patterns settles.
void fill_by_patterns(Matrix& a, Index i, const Recipe& recipe) {
  Matrix patterns(a.columns(), 0);
  for (const Vector& pattern : recipe.fill_patterns) patterns.append(pattern);
  Vector row(a.columns());
  Indices gaps;
  for (Index j = 0; j < a.columns(); ++j) {
    if (std::isnan(a(i, j))) gaps.push_back(j);
    if (!std::isnan(a(i, j))) row[j] = (a(i, j) - recipe.means[j]) / recipe.fill_scales[j];
  }
  if (gaps.empty()) return;
  const Matrix projector = multiply_transposed(patterns, patterns);
  Matrix rest = projector.principal(gaps);
  scale(rest.values(), -1);
  for (Index g = 0; g < rest.rows(); ++g) rest(g, g) += 1;
  const Matrix settled = solve(rest, Matrix(select(multiply(projector, row), gaps))).value();
  for (Index g = 0; g < rest.rows(); ++g)
    a(i, gaps[g]) = recipe.means[gaps[g]] + recipe.fill_scales[gaps[g]] * settled(g, 0);
}

/// The steps before the route. Returns whether the sample stays.
bool clean_sample(Matrix& a, Index i, const Recipe& recipe) {
  const Preprocessing& steps = recipe.preprocessing;
  double gaps = 0;
  for (Index j = 0; j < a.columns(); ++j) {
    if (std::ranges::count(steps.missing_values, a(i, j)) > 0) a(i, j) = NAN;
    if (steps.log2) a(i, j) = std::log2(a(i, j));
    gaps += std::isnan(a(i, j)) ? 1 : 0;
  }
  if (!recipe.fill_patterns.empty()) fill_by_patterns(a, i, recipe);
  return gaps <= steps.max_missing_per_sample.value_or(1) * static_cast<double>(a.columns());
}

/// Σ under the stored recipe of a result from one rank.
Matrix covariance_under(const Cohort& cohort, const Settings& settings, const Recipe& recipe) {
  Matrix a = cohort.values(settings);
  if (recipe.preprocessing.covariance) {
    for (Index j = 0; j < a.rows(); ++j) {
      for (Index i = 0; i < a.rows(); ++i) a(i, j) /= recipe.scales[i] * recipe.scales[j];
    }
    return a;
  }
  const auto annotation = [&](const std::string& name, Index i) {
    return std::ranges::find(cohort.description.of_samples, name, &AnnotationColumn::name)->values[i];
  };
  double weights = 0;
  for (Index i = 0; i < a.rows(); ++i) {
    const double weight = !clean_sample(a, i, recipe)                   ? 0
                          : recipe.preprocessing.sample_weights.empty() ? 1
                                                                        : std::stod(annotation("weight", i));
    weights += weight;
    double total = 0;
    for (Index j = 0; j < a.columns(); ++j) total += a(i, j) = std::isnan(a(i, j)) ? recipe.means[j] : a(i, j);
    for (Index j = 0; j < a.columns(); ++j) {
      double value = a(i, j) * (recipe.sample_total > 0 ? recipe.sample_total / total : 1);
      value = (recipe.preprocessing.log1p == true ? std::log1p(value) : value);
      if (const std::optional<double> clip = recipe.preprocessing.clip) {
        value = std::clamp(value, recipe.clip_centers[j] - *clip * recipe.scales[j],
                           recipe.clip_centers[j] + *clip * recipe.scales[j]);
      }
      value -= recipe.centers[j];
      for (const CovariateTerm& term : recipe.terms) {
        const std::string text = annotation(term.name, i);
        value -= term.effects[j] * ((term.level.empty() ? std::stod(text) : text == term.level ? 1 : 0) - term.mean);
      }
      a(i, j) = recipe.selected.empty() || recipe.selected[j] ? std::sqrt(weight) * value / recipe.scales[j] : 0;
    }
  }
  // A constant is left with rounding errors, which would give it a part in the factors' start.
  std::ranges::replace_if(
      a.values(), [](double value) { return std::abs(value) < 1e-13; }, 0);
  Matrix sigma = inner_gram(a);
  scale(sigma.values(), 1 / (weights - 1));
  return sigma;
}

/// What a denoised fit searches. The factors' start is keyed by the places of the variables in use.
Matrix shared_part_of(const Matrix& sigma, const FitOptions& options, const Result& result) {
  Indices used = index_range(sigma.rows());
  const Indices marks = world().allgatherv(Indices(result.recipe.selected.begin(), result.recipe.selected.end()));
  std::erase_if(used, [&](Index j) { return !marks.empty() && marks[j] == 0; });
  const DataMatrix a = factor_of({}, Partition::even({}, std::ssize(used)), sigma.principal(used));
  const Matrix factors = shared_factors(a, result.factors, options.seed, FactorEffort::quick).transposed();
  Matrix widened(factors.rows(), sigma.rows());
  for (Index i = 0; i < std::ssize(used); ++i) std::ranges::copy(factors.column(i), widened.column(used[i]).begin());
  return inner_gram(widened);
}

/// The largest sum of `dimensions` eigenvalues on a support of k units that the options allow.
double best_allowed(const Matrix& sigma, const FitOptions& options, Index k, Index dimensions) {
  const Index units = options.has_groups() ? std::ssize(options.given_groups) : sigma.rows();
  double best = 0;
  for_each_subset(units, std::min(k, units), [&](const Indices& chosen) {
    Indices support = options.has_groups() ? Indices() : chosen;
    for (const Index g : options.has_groups() ? chosen : Indices()) {
      for (const std::string& name : options.given_groups[g].variables) support.push_back(std::stol(name.substr(1)));
    }
    make_set(support);
    if (!options.require.empty() && !std::ranges::binary_search(support, 5)) return;
    const Vector values = symmetric_eigenvalues(sigma.principal(support));
    best = std::max(best, sum(Values(values).last(std::min(dimensions, std::ssize(values)))));
  });
  return best;
}

/// The size of each problem comes from the options, and not from what the result says of itself.
void expect_true_bounds(Matrix sigma, const FitOptions& options, const Result& result) {
  if (options.panel) {
    EXPECT_LE(result.panel->shares.back(), result.panel->upper_bound.value());
    return;
  }
  if (options.denoise) sigma = shared_part_of(sigma, options, result);
  for (const Index excluded : options.exclude.empty() ? Indices() : Indices{4, 9}) {
    for (Index i = 0; i < sigma.rows(); ++i) sigma(i, excluded) = sigma(excluded, i) = 0;
  }
  const Index m = std::ssize(result.components);
  const double noise = 1e-10 * norm(sigma.values());
  Indices sizes;
  for (const Component& component : result.components) {
    const bool is_given = !options.choose_cardinality && options.gamma.empty() && !options.variance_target;
    sizes.push_back(is_given
                        ? for_component(options.cardinality, std::ssize(sizes), sigma.rows())
                        : std::max<Index>({options.has_groups() ? std::ssize(component.groups) : component.cardinality,
                                           component.requested_cardinality, 1}));
  }
  if (m > 1) {
    EXPECT_GE(*result.total_upper_bound + noise, best_allowed(sigma, options, std::ranges::min(sizes), m));
  }
  for (Index j = 0; j < m; ++j) {
    const Component& component = result.components[j];
    const double best = best_allowed(sigma, options, sizes[j], 1);
    const Vector z = to_dense(component.loading, sigma.rows());
    const Vector product = multiply(sigma, z);
    const double added = dot(z, product);
    EXPECT_NEAR(component.objective(), added, 100 * noise);
    EXPECT_GE(*component.upper_bound + noise, best) << "component " << j + 1;
    EXPECT_TRUE(!component.proven_optimal || added + noise >= best * (1 - 2e-6)) << "component " << j + 1;
    for (Index i = 0; i < sigma.rows() && added > noise; ++i) add_scaled(sigma.column(i), -product[i] / added, product);
  }
}

void expect_same_result(const Result& found, const Result& alone) {
  ASSERT_EQ(found.components.size(), alone.components.size());
  for (std::size_t j = 0; j < alone.components.size(); ++j) {
    const Component& own = found.components[j];
    const Component& truth = alone.components[j];
    EXPECT_TRUE(near(to_dense(own.loading, kPairedVariables), to_dense(truth.loading, kPairedVariables, {}), 1e-7));
    EXPECT_TRUE(near(to_dense(own.stability, kPairedVariables), to_dense(truth.stability, kPairedVariables, {})));
    EXPECT_TRUE(near(own.scores, truth.scores, 1e-6));
    EXPECT_EQ(own.cardinality, truth.cardinality);
    EXPECT_EQ(own.converged, truth.converged);
    EXPECT_NEAR(own.explained_variance_ratio, truth.explained_variance_ratio, 1e-8);
    EXPECT_NEAR(own.recovered_variance_ratio.value(), truth.recovered_variance_ratio.value(), 1e-7);
  }
  if (!alone.panel) return;
  EXPECT_EQ(found.panel->variables, alone.panel->variables);
  EXPECT_TRUE(near(found.panel->shares, alone.panel->shares, 1e-8));
}

/// Returns whether the options go together.
bool try_pair(const Cohort& cohort, const std::string& words, Index seed) {
  SCOPED_TRACE(words);
  Settings settings = settings_of(words, kPairedVariables, 3);
  settings.run.execution.route = Route::columns;
  std::string refusal;
  const std::optional<Result> alone = unless_refused([&] { return cohort.fit_alone(settings); }, refusal);
  const Partition partition = uneven_partition(kPairedVariables, seed);
  const auto on_all_ranks = [&](Route route, bool is_sparse) {
    settings.run.execution.route = route;
    return unless_refused([&] { return cohort.fit_on(MPI_COMM_WORLD, partition, settings, is_sparse); }, refusal);
  };
  for (const Route route : {Route::tall, Route::columns}) {
    const std::optional<Result> found = on_all_ranks(route, (route == Route::tall) == (seed % 2 == 0));
    if (!found && route == Route::tall && refusal.starts_with("`route=tall`")) continue;
    EXPECT_EQ(found.has_value(), alone.has_value()) << refusal;
    if (!found || !alone) continue;
    expect_same_result(*found, *alone);
    for (const Component& component : settings.fit.exclude.empty() ? std::vector<Component>() : found->components)
      EXPECT_TRUE(component.loading.at(4) == 0 && component.loading.at(9) == 0);
    if (settings.fit.certify)
      expect_true_bounds(covariance_under(cohort, settings, alone->recipe), settings.fit, *found);
  }
  if (!alone || settings.fit.certify || settings.fit.robust) return alone.has_value();
  settings.fit.certify = true;
  settings.fit.time_limit = 0.01;
  settings.fit.stability.reset();
  expect_true_bounds(covariance_under(cohort, settings, alone->recipe), settings.fit,
                     on_all_ranks(Route::automatic, false).value());
  return true;
}

}  // namespace

TEST(Options, EachThatShapesAResultHasACase) {
  std::set<std::string> covered{"missing"};
  for (const std::string& words : option_cases()) {
    for (const std::string& word : words_of(words)) covered.insert(option_in(word));
  }
  for (const options::Row& row : options::table())
    EXPECT_TRUE(row.role != options::kShapesResult || covered.contains(std::string(row.long_name()))) << row.name;
}

TEST(Pairs, AreRefusedOrGiveOneResultWithTrueBounds) {
  const Names& cases = option_cases();
  const char* asked = std::getenv("SPCA_PAIR_STEP");
  const Index step = asked != nullptr ? std::stol(asked) : 1;
  for (const Index seed : seeds_to_try(1)) {
    const Cohort cohort(48, kPairedVariables, seed);
    Index pairs = 0;
    Index accepted = 0;
    for (std::size_t i = 0; i < cases.size(); ++i) {
      EXPECT_TRUE(try_pair(cohort, cases[i], seed)) << cases[i];
      for (std::size_t j = i % step; j < i; j += step)
        accepted += try_pair(cohort, cases[j] + " " + cases[i], seed + ++pairs) ? 1 : 0;
    }
    if (world().is_root()) std::printf("%ld of %ld pairs go together\n", accepted, pairs);
    EXPECT_GT(accepted, pairs * 2 / 3);
  }
}

}  // namespace spca::test
