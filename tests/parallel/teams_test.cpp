#include "parallel/teams.hpp"

#include "core/checks.hpp"
#include "parallel/cholesky.hpp"
#include "support/fixtures.hpp"

namespace spca::test {

TEST(Teams, DoEachTaskOnceAndGiveItsValueToAll) {
  for (Index tasks = 1; tasks <= 9; ++tasks) {
    const Teams teams(world(), tasks);
    Index done_here = 0;
    DealtTasks<Index> dealt(teams, tasks, [&](Index number) {
      done_here += teams.own().is_root() ? 1 : 0;
      return 10 * number + teams.own().allreduce_sum(Index{1}) - teams.own().size();
    });
    for (Index number = 0; number < tasks; ++number) EXPECT_EQ(dealt.take(number), 10 * number);
    EXPECT_EQ(world().allreduce_sum(done_here), tasks);
  }
}

TEST(Teams, AreFewerWhereACopyIsLarge) {
  EXPECT_EQ(Teams(world(), 100, thresholds().team_bytes).count(), world().size());
  EXPECT_EQ(Teams(world(), 100, 2 * thresholds().team_bytes).count(), std::max(world().size() / 2, 1));
}

TEST(Teams, ThrowOneTasksErrorOnAllRanks) {
  const Teams teams(world(), 4);
  DealtTasks<Index> dealt(teams, 4, [](Index number) {
    if (number == 3) refuse("the last task fails");
    return number;
  });
  EXPECT_THROW(for (Index number = 0; number < 4; ++number) dealt.take(number), InputError);
}

TEST(Teams, SearchACopyThatEqualsTheMatrix) {
  for (Index seed = 0; seed < 6; ++seed) {
    DataMatrix a = exactly(awkward(13, 9, seed), seed);
    a.project_out(to_vector(gaussian(13, 1, seed).values()));
    const Matrix expected = a.gather(index_range(9));
    EXPECT_TRUE(near(a.copy_for(Teams(world(), 1 + seed % 4)).gather(index_range(9)).values(), expected.values()));
  }
}

TEST(SharedCholesky, ReproducesTheMatrixAndRefusesASmallPivot) {
  for (const Index order : {1, 7, 150, 300}) {
    Matrix c = inner_gram(correlated(order + 50, order, order));
    const Matrix sigma = c;
    for (Index j = 0; j < order; ++j) {
      for (Index i = 0; i < order; ++i) c(i, j) /= std::sqrt(sigma(i, i) * sigma(j, j));
    }
    const Partition partition = uneven_partition(order, order);
    const Matrix own = own_cholesky_columns(world(), partition, c, 1e-9).value();
    Matrix factor(order, order);
    std::ranges::copy(own.values(), factor.data() + partition.first() * order);
    world().allreduce_sum(factor.values());
    EXPECT_TRUE(near(inner_gram(factor).values(), c.values()));
    EXPECT_EQ(own_cholesky_columns(world(), partition, c, 0.999).has_value(), order == 1);
  }
}

}  // namespace spca::test
