#include <filesystem>

#include "spca/settings.hpp"
#include "spca/spca.hpp"
#include "support/fixtures.hpp"

namespace spca::test {
namespace {

void expect_same_as_loaded(const Result& loaded, const Result& made) {
  const Communicator comm = world();
  EXPECT_EQ(std::tie(loaded.method, loaded.is_path, loaded.sample_names),
            std::tie(made.method, made.is_path, made.sample_names));
  EXPECT_EQ(comm.allgatherv(loaded.variable_names), comm.allgatherv(made.variable_names));
  EXPECT_EQ(loaded.recipe.preprocessing.scale, made.recipe.preprocessing.scale);
  for (const auto list : {&Recipe::centers, &Recipe::scales, &Recipe::means})
    EXPECT_TRUE(near(comm.allgatherv(loaded.recipe.*list), comm.allgatherv(made.recipe.*list)));
  ASSERT_EQ(loaded.components.size(), made.components.size());
  for (std::size_t j = 0; j < made.components.size(); ++j) {
    const Component& a = loaded.components[j];
    const Component& b = made.components[j];
    EXPECT_TRUE(near(to_dense(a.loading, 40), to_dense(b.loading, 40)));
    EXPECT_TRUE(near(a.scores, b.scores));
    EXPECT_TRUE(
        near(Vector{a.explained_variance, a.explained_variance_ratio, a.upper_bound.value_or(0), loaded.total_variance},
             Vector{b.explained_variance, b.explained_variance_ratio, b.upper_bound.value_or(0), made.total_variance},
             1e-6));
    EXPECT_EQ(std::tuple(a.cardinality, a.iterations, a.converged, a.proven_optimal, a.cross_validation.size()),
              std::tuple(b.cardinality, b.iterations, b.converged, b.proven_optimal, b.cross_validation.size()));
  }
}

}  // namespace

TEST(Results, ThoseOfVersionOneLoadWhole) {
  const Data data = Data::read(MPI_COMM_WORLD, SPCA_STORED "data-1.h5");
  expect_same_as_loaded(load(MPI_COMM_WORLD, SPCA_STORED "result-1.h5"),
                        fit(data, {.components = 2, .cardinality = {4}, .certify = true}, {{.scale = true}}));
  expect_same_as_loaded(load(MPI_COMM_WORLD, SPCA_STORED "path-1.h5"),
                        path(data, {.cardinality = {3}, .certify = true}));
}

TEST(Results, ComeBackAsTheyWereSaved) {
  const Data data = Data::read(MPI_COMM_WORLD, SPCA_STORED "data-1.h5");
  Result made = fit(data, {.choose_cardinality = true, .max_cardinality = 3}, {{.center = false}});
  const std::string file = unused_path();
  save(MPI_COMM_WORLD, made, file);
  const Result loaded = load(MPI_COMM_WORLD, file);
  expect_same_as_loaded(loaded, made);
  EXPECT_EQ(loaded.components[0].requested_cardinality, made.components[0].requested_cardinality);
  made.source.path = file;
  EXPECT_THROW(save(MPI_COMM_WORLD, made, file), InputError);
  EXPECT_THROW(save(MPI_COMM_WORLD, Result(), file), InputError);
  if (world().is_root()) std::filesystem::remove(file);
}

TEST(Results, ApplyToTheSameVariablesInAnotherOrderOnOtherRanks) {
  const Matrix x = correlated(12, 20, 1);
  const auto data_of = [&](Indices order, Index seed) {
    const Partition part = uneven_partition(20, seed);
    order = select(order, part.own_range());
    Names names;
    for (const Index j : order) names.push_back(std::to_string(100 + j));
    return Data::from_columns(MPI_COMM_WORLD, x.select_columns(order).values(), 12, names);
  };
  Indices order = index_range(20);
  const RunSettings scaled{{.scale = true}};
  const Result result = fit(data_of(order, 1), {.cardinality = {4, 3}, .certify = true}, scaled);
  for (Index seed = 2; seed < 8; ++seed) {
    std::ranges::sort(order, {}, [&](Index j) { return KeyedRandom(seed).bits(j); });
    const Data shuffled = data_of(order, seed);
    EXPECT_TRUE(near(transform(shuffled, result).by_component[1], result.components[1].scores));
    EXPECT_EQ(describe_gap(certify(shuffled, result, {}, scaled).components[1]), "optimal");
  }
}

TEST(Settings, AreSetByNameAndNamedInAFrontEndsOwnWords) {
  Settings settings;
  set_option(settings, "fit", "cardinality", "3, 4");
  set_option(settings, "fit", "no-center", "yes");
  set_option(settings, "generate", "cardinality", "7");
  EXPECT_EQ(settings.fit.cardinality, (Indices{3, 4}));
  EXPECT_FALSE(settings.run.preprocessing.center);
  EXPECT_EQ(settings.generate.cardinality, 7);
  EXPECT_THROW(set_option(settings, "path", "gamma", "0.1"), InputError);
  EXPECT_THROW(set_option(settings, "fit", "threads", "4294967297"), InputError);
  const auto spell = [](const OptionInfo& option, std::string_view value) {
    return option.name + ":" + std::string(value);
  };
  EXPECT_EQ(spell_options("a ` and `time_limit`, `missing=mean`, `no_option`", spell),
            "a ` and time-limit:, missing:mean, `no_option`");
}

}  // namespace spca::test
