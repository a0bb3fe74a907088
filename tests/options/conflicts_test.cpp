#include "options/conflicts.hpp"

#include <fstream>
#include <regex>

#include "options/plan.hpp"
#include "support/fixtures.hpp"

namespace spca::test {

TEST(Conflicts, TheManualHasTheTable) {
  std::string table = std::regex_replace(conflicts_table(), std::regex("`([a-z])"), "`--$1");
  std::ranges::replace(table, '_', '-');
  std::ranges::replace(table, '=', ' ');
  std::string manual;
  std::getline(std::ifstream(SPCA_DOCS "structure.md"), manual, '\0');
  EXPECT_NE(manual.find(table), std::string::npos) << "docs/structure.md needs this table:\n" << table;
}

TEST(Plan, RefusesAndChoosesTheRouteFromTheShapeAlone) {
  struct Unreadable : SampleStream {
    explicit Unreadable(Index count) : rows(count) {}
    Index samples() const override { return rows; }
    Index variables() const override { return 5000; }
    bool is_sparse() const override { return true; }
    Index blocks() const override { return 1; }
    Index first_sample(Index /*block*/) const override { return 0; }
    void read(Index /*block*/, const Visit& /*visit*/) const override { ADD_FAILURE() << "the plan read a value"; }
    Index rows;
  };
  const auto plan_for = [](Index samples, const Preprocessing& recipe, const FitOptions& fit = {.cardinality = {2}}) {
    const Dataset data{.partition = Partition::even({}, 5000), .stream = std::make_shared<Unreadable>(samples)};
    const Plan plan = make_plan("fit", {.fit = fit, .run = {.preprocessing = recipe}}, data);
    return std::pair(plan.route, plan.streams);
  };
  EXPECT_EQ(plan_for(100000, {.counts = true}), std::pair(Route::tall, true));
  EXPECT_EQ(plan_for(3000, {.counts = true}), std::pair(Route::columns, true));
  EXPECT_EQ(plan_for(100000, {.counts = true, .prune = {0.2}}), std::pair(Route::columns, true));
  EXPECT_EQ(plan_for(100000, {}), std::pair(Route::columns, false));
  EXPECT_THROW(plan_for(100, {.covariance = true}, {.choose_cardinality = true}), InputError);
  EXPECT_THROW(plan_for(100, {.sample_weights = "w"}, {.cardinality = {2}, .choose_components = true}), InputError);
}

}  // namespace spca::test
