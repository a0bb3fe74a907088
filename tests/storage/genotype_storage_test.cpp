#include "storage/genotype_storage.hpp"

#include "kernels/instruction_set.hpp"
#include "matrix/screened_products.hpp"
#include "recipe/missing.hpp"
#include "support/fixtures.hpp"

namespace spca::test {
namespace {

/// Neighbours are linked. Column 1 is constant, column 2 is all missing, and only even columns have other gaps.
Matrix linked_calls(Index people, Index variants) {
  const KeyedRandom random(people);
  Matrix calls(people, variants);
  for (Index j = 0; j < variants; ++j) {
    for (Index i = 0; i < people; ++i) {
      const Index key = 3 * (j * people + i);
      const bool is_copied = j > 3 && random.uniform(key) < 0.6 && !std::isnan(calls(i, j - 1));
      calls(i, j) = j == 1 ? 2 : is_copied ? calls(i, j - 1) : std::floor(3 * square(random.uniform(key + 1)));
      if (j == 2 || (j % 2 == 0 && random.uniform(key + 2) < 0.1)) calls(i, j) = NAN;
    }
  }
  return calls;
}

}  // namespace

// With so many columns, the missing calls are summed from tables, and 1,400 people have more than one run of them.
TEST(GenotypeStorage, TheGramMatrixOfManyColumnsIsTheDenseOneOnEveryInstructionSet) {
  const Matrix calls = linked_calls(1400, 150);
  const Preprocessing recipe{.scale = true, .missing = Missing::mean};
  const Matrix expected = prepare(alone(calls), recipe).matrix.gram(index_range(150));
  for (const std::string& name : kernels::instruction_sets()) {
    kernels::use_instruction_set(name);
    EXPECT_TRUE(
        near(prepare(as_genotypes(alone(calls)), recipe).matrix.gram(index_range(150)).values(), expected.values()))
        << name;
  }
  kernels::use_instruction_set(kernels::instruction_sets()[0]);
}

TEST(GenotypeStorage, EveryProductIsTheDenseOneOnEveryInstructionSet) {
  for (const std::string& name : kernels::instruction_sets()) {
    kernels::use_instruction_set(name);
    for (const Index people : {5, 13, 256, 1031}) {
      const Dataset dense = spread(linked_calls(people, 30), static_cast<int>(people));
      DataMatrix a = prepare(as_genotypes(dense), {.scale = true, .missing = Missing::mean}).matrix;
      DataMatrix b = prepare(dense, {.scale = true, .missing = Missing::mean}).matrix;
      const Indices all = index_range(30);
      for (const Index lanes : {1, 2, 5, 6, 7, 17}) {
        const Matrix x = correlated(people, lanes, lanes);
        EXPECT_TRUE(near(a.transpose_times(x, a.own_live()).values(), b.transpose_times(x, a.own_live()).values()));
        const std::vector<SparseVector> top = top_products(a, x, 4);
        for (Index l = 0; l < lanes; ++l) EXPECT_EQ(top[l].indices, top_products(b, x, 4)[l].indices) << name;
        EXPECT_TRUE(near(a.times(top).values(), b.times(top).values()));
        EXPECT_TRUE(near(a.gram(all).values(), b.gram(all).values())) << name << ' ' << people << ' ' << lanes;
        if (people < 10) break;
        for (DataMatrix* matrix : {&a, &b}) {
          if (lanes % 2 == 0) matrix->subtract(b.times(top[0]), top[0]);
          if (lanes % 2 == 1) matrix->project_out(to_vector(x.column(0)));
        }
      }
    }
  }
  kernels::use_instruction_set(kernels::instruction_sets()[0]);
}

TEST(GenotypeStorage, RoughProductsDoNotOverflow) {
  const Index people = 4096;
  Matrix calls(people, 8);
  std::ranges::fill(calls.values(), 2);
  calls(0, 5) = 0;
  const DataMatrix a = prepare(as_genotypes(spread(calls, 0)), {.center = false}).matrix;
  const Sweep sweep = spca::sweep(a, Matrix(Vector(people, 1.0 / 64)), {Threshold::Kind::hard, {0.9999}});
  EXPECT_EQ(sweep.counts[0], 7);
}

TEST(GenotypeStorage, PruningIsThePlainLoopsOnAnyRanksAndStorage) {
  const Index variants = 170;
  const Dataset dense = spread(linked_calls(60, variants), 1);
  const Preprocessing filling{.scale = true, .missing = Missing::mean};
  const Matrix sigma = prepare(dense, filling).matrix.gram(index_range(variants));
  Names chromosomes;
  for (const Index j : dense.partition.own_range()) chromosomes.emplace_back(j < 77 ? "1" : "X");
  for (const Index window : {1, 3, 100}) {
    Indices expected;
    for (Index j = 0; j < variants; ++j) {
      const auto is_linked = [&](Index i) {
        return j - i <= window && (i < 77) == (j < 77) && square(sigma(i, j)) > 0.1 * sigma(i, i) * sigma(j, j);
      };
      if (std::ranges::none_of(expected, is_linked)) expected.push_back(j);
    }
    for (Dataset data : {dense, as_genotypes(dense)}) {
      data.variants = {.chromosomes = chromosomes};
      EXPECT_EQ(prepare(data, {.missing = Missing::mean, .prune = {0.1, static_cast<double>(window)}}).selected,
                expected)
          << window;
    }
    EXPECT_LT(expected.size(), 130);
  }
}

}  // namespace spca::test
