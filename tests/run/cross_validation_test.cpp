#include "analysis/generators.hpp"
#include "matrix/resampling.hpp"
#include "support/fixtures.hpp"

namespace spca::test {

TEST(CrossValidation, ASubsetOfSamplesIsCentredOnItsOwn) {
  const Matrix x = correlated(12, 9, 3);
  const Indices samples{0, 2, 3, 7, 11};
  const PreparedData data = prepare(spread(x, 2), {});
  const PreparedData part = refitted_to(data, samples);
  Matrix found = part.matrix.gather(index_range(9));
  scale(found.values(), part.unit);
  EXPECT_TRUE(near(found.values(), centred(x.transposed().select_columns(samples).transposed()).values()));
}

TEST(CrossValidation, LeavingOneOutGivesThePlainStatementsCurve) {
  const Matrix x = correlated(9, 6, 4);
  const Result result = fit_matrix(x, {.method = Method::sort, .choose_cardinality = true, .folds = 9}, 3);
  for (const CurvePoint& point : result.components[0].cross_validation) {
    double squares = 0;
    for (Index out = 0; out < 9; ++out) {
      Indices kept = index_range(9);
      std::erase(kept, out);
      const Matrix sigma = inner_gram(centred(x.transposed().select_columns(kept).transposed()));
      Vector variances;
      for (Index j = 0; j < 6; ++j) variances.push_back(sigma(j, j));
      const Vector scores = multiply(x, leading_on(sigma, support_of(truncated(variances, point.cardinality))).vector);
      squares += square(scores[out] - sum(select(scores, kept)) / 8);
    }
    EXPECT_NEAR(point.variance / (squares / 8), 1, 1e-8);
  }
  EXPECT_GE(result.components[0].cross_validation.size(), 4);
}

TEST(CrossValidation, NothingIsFittedToTheHeldOutSample) {
  Matrix x = correlated(9, 6, 5);
  x(2, 1) = x(5, 4) = NAN;
  const FitOptions options{.components = 2, .choose_cardinality = true, .max_cardinality = 6, .folds = 9};
  const Preprocessing recipe{.scale = true, .missing = Missing::mean};
  const Result result = fit_matrix(x, options, 3, recipe);
  // At k = 1 scaled variables tie, so the last point is the one to compare.
  const CurvePoint& point = result.components[1].cross_validation.back();
  double squares = 0;
  for (Index out = 0; out < 9; ++out) {
    Indices kept = index_range(9);
    std::erase(kept, out);
    const Matrix training = x.transposed().select_columns(kept).transposed();
    const Recipe fitted = prepare(alone(training), recipe).recipe;
    const Result both =
        fit_alone(training, {.cardinality = {result.components[0].requested_cardinality, point.cardinality}}, recipe);
    Vector sample;
    for (Index j = 0; j < 6; ++j)
      sample.push_back(std::isnan(x(out, j)) ? 0 : (x(out, j) - fitted.centers[j]) / fitted.scales[j]);
    const Component& first = both.components[0];
    const Component& second = both.components[1];
    const double slope = dot(first.scores, second.scores) / dot(first.scores, first.scores);
    squares +=
        square(dot(sample, to_dense(second.loading, 6, {})) - slope * dot(sample, to_dense(first.loading, 6, {})));
  }
  EXPECT_NEAR(point.variance / (squares / 8), 1, 1e-8);
}

TEST(CrossValidation, FindsEachPlantedCardinalityUnderEveryDeflation) {
  const Generator generator({.samples = 150, .variables = 120, .cardinality = 10, .strengths = {3000, 30}});
  for (const Method method : {Method::automatic, Method::em, Method::rsvd}) {
    const Result result =
        solve_dataset(generator.dataset(world()),
                      {.method = method, .components = 2, .choose_cardinality = true, .max_cardinality = 20});
    for (const Component& component : result.components) EXPECT_NEAR(component.cardinality, 10, 1);
  }
}

}  // namespace spca::test
