#include "core/checks.hpp"
#include "parallel/top_k.hpp"
#include "support/fixtures.hpp"

namespace spca::test {

TEST(Agree, ThrowsOneRanksErrorOnAll) {
  const Communicator comm = world();
  try {
    comm.agree([&] {
      if (comm.rank() == comm.size() - 1) refuse("only the last rank sees this");
    });
    ADD_FAILURE();
  } catch (const InputError& error) {
    EXPECT_STREQ(error.what(), "only the last rank sees this");
  }
  EXPECT_THROW(comm.agree_on_root([] { throw std::bad_alloc(); }), RunError);
}

TEST(Collect, LeavesNoSenderWaitingWhenRankZeroFails) {
  EXPECT_THROW(world().gather_in_turn(Vector(100000), [](const Vector&) { throw RunError("full"); }), RunError);
  EXPECT_EQ(world().allreduce_sum(Index{1}), world().size());
}

TEST(TopK, MatchesAStableSortWithManyTies) {
  for (Index seed = 0; seed < 40; ++seed) {
    const Index n = seed < 38 ? 5 + 7 * seed : 12000;
    const Index k = seed < 38 ? 1 + KeyedRandom(seed).below(n, 0) : 5000;
    Vector rounded = to_vector(gaussian(n, 1, seed).values());
    for (double& value : rounded) value = std::round(4 * value);
    Vector jittered = rounded;
    for (Index i = 0; i < n; ++i) jittered[i] *= 1 + 1e-15 * static_cast<double>(i % 3);
    const Partition part = uneven_partition(n, seed);
    const SparseVector top = top_k(world(), Values(jittered).subspan(part.first(), part.count()), part.first(), k);
    EXPECT_EQ(support_of(to_dense(top, n)), support_of(truncated(rounded, k))) << seed;
  }
}

}  // namespace spca::test
