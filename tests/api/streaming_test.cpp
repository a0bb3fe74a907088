#include <gtest/gtest.h>

#include "spca/spca.hpp"
#include "support/fixtures.hpp"

namespace spca::test {

TEST(Library, RowsInMemoryAreStreamedWhereTheyLieAndMayStillBeLoaded) {
  const Matrix x = correlated(50, 9, 1);
  Matrix rows = x.transposed();
  const RunSettings tall{.execution = {.route = Route::tall}};
  const Data data = Data::borrow(MPI_COMM_SELF, DenseArray{rows.values(), 50, Order::by_sample}, {}, tall)
                        .described({.of_samples = {{"twice", std::vector<std::string>(50, "2")}}});
  const double variance = fit_alone(x, {.cardinality = {3}}).components[0].explained_variance;
  // Only memory that is read in place shows this.
  scale(rows.values(), 2);
  EXPECT_NEAR(fit(data, {.cardinality = {3}}, tall).components[0].explained_variance, 4 * variance, 1e-9);
  const Result loaded = fit(data, {.cardinality = {3}}, {.preprocessing = {.sample_weights = "twice"}});
  EXPECT_NEAR(loaded.components[0].explained_variance, 4 * variance * 98 / 99, 1e-9);
  EXPECT_THROW(data.described({.sample_names = {"one"}}), InputError);
}

TEST(Library, OneRanksCancellingStopsAllAndLeavesTheDataUsable) {
  const Matrix x = correlated(30, 40, world().rank());
  const Data data = Data::from_columns(MPI_COMM_WORLD, x.values(), 30);
  Index polls = 0;
  const bool is_last = world().rank() == world().size() - 1;
  EXPECT_THROW(fit(data, {.cardinality = {5}}, {.cancelled = [&] { return is_last && ++polls > 20; }}), Stopped);
  EXPECT_EQ(fit(data, {.cardinality = {5}}).components[0].cardinality, 5);
}

}  // namespace spca::test
