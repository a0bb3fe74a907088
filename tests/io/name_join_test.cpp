#include "io/name_join.hpp"

#include "support/fixtures.hpp"

namespace spca::test {
namespace {

TEST(NameJoin, RepeatsPairInOrderOnAnyRanks) {
  const auto share_of = [](const Names& all) {
    const Partition shares = Partition::even(world(), std::ssize(all));
    return select(all, index_range(shares.count(), shares.first()));
  };
  const Names wanted = share_of({"b", "x", "a", "b", "", "b"});
  const Names listed = share_of({"a", "b", "", "c", "b"});
  Indices places;
  Indices firsts;
  for (const NameMatch& match : world().allgatherv(join_names(world(), wanted, listed))) {
    places.push_back(match.place);
    firsts.push_back(match.first);
  }
  EXPECT_EQ(places, (Indices{1, -1, 0, 4, 2, -1}));
  EXPECT_EQ(firsts, (Indices{1, -1, 0, 1, 2, 1}));
}

}  // namespace
}  // namespace spca::test
