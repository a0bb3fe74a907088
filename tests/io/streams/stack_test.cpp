#include "io/input_files.hpp"

namespace spca::test {
namespace {

TEST_F(Streams, FilesAreStackedByVariableName) {
  // The second file has its variables backwards, and lacks the first ten. The third has them turned by seven.
  const Indices all = index_range(kStreamedVariables);
  Indices backwards(all.rbegin(), all.rend() - 10);
  Indices turned = all;
  std::rotate(turned.begin(), turned.begin() + 7, turned.end());
  const Indices top = index_range(20);
  const Indices middle = index_range(14, 20);
  const Indices bottom = index_range(11, 34);
  const Names paths{
      anndata("a.h5ad", part_of(counts, top, all), true, select(cells, top), genes),
      table("b.csv", part_of(counts, middle, backwards), select(cells, middle), select(genes, backwards)),
      anndata("c.h5ad", part_of(counts, bottom, turned), false, select(cells, bottom), select(genes, turned))};
  const Indices common = index_range(kStreamedVariables - 10, 10);
  const Dataset data = open_dataset(world(), paths, {}, {}, kTinySizes);
  expect_holds(data, part_of(counts, index_range(kStreamedSamples), common));
  EXPECT_TRUE(data.stream->is_sparse());
  EXPECT_EQ(data.sample_names.all(), cells);
  EXPECT_EQ(variable_names_of(data), select(genes, common));
  EXPECT_EQ(data.warnings, Names());

  const ReadOptions choice{.selection = {.keep_variables = {"gene299,gene12,gene40"},
                                         .keep_samples = {"file=c", "cell21"},
                                         .drop_samples = {"cell35"}}};
  const Dataset part = open_dataset(world(), paths, choice, {}, kTinySizes);
  expect_holds(part, part_of(counts, {21, 34, 36, 37, 38, 39, 40, 41, 42, 43, 44}, {12, 40, 299}));
  const Dataset odd = open_dataset(world(), {paths[2], paths[0]}, {.selection = {.keep_samples = {"depth=1"}}});
  EXPECT_EQ(odd.sample_names.all(), (Names{"cell35", "cell1"}));
  if (!world().is_root()) return;
  EXPECT_EQ(annotation_of(odd, "file").values, (Names{"c", "a"}));
  EXPECT_TRUE(annotation_of(odd, "file").is_categorical && annotation_of(odd, "batch").is_categorical);
  EXPECT_TRUE(fails_with("b.csv has no annotation 'batch'", [&] { annotation_of(part, "batch"); }));
}

TEST_F(Streams, AStackTellsRepeatedNamesApart) {
  const Dataset data = open_dataset(
      world(), {text("one/x.csv", ",g,h,g,only\ns,1,2,3,4\n"), text("two/x.csv", ",h,g,g,g\ns,6,5,7,8\nt,9,0,1,2\n")},
      {});
  expect_holds(data, Matrix(3, 3, Vector{1, 5, 0, 2, 6, 9, 3, 7, 1}));
  EXPECT_EQ(data.sample_names.all(), (Names{"one/x:s", "two/x:s", "two/x:t"}));
  EXPECT_TRUE(std::ranges::any_of(
      data.warnings, [](const std::string& warning) { return warning.find("loses 1 of its 4") != std::string::npos; }));
}

TEST_F(Streams, UnnamedFilesAreStackedByPosition) {
  const Indices all = index_range(kStreamedVariables);
  const std::string top = npy_bytes("top.npy", part_of(counts, index_range(20), all), false);
  const Dataset data =
      open_dataset(world(), {top, npy_bytes("rest.npy", part_of(counts, index_range(25, 20), all), true)}, {});
  expect_holds(data, counts);
  EXPECT_EQ(read_into_storage(data).storage->type(), ElementType::uint8);
  EXPECT_TRUE(data.sample_names.empty() && !data.has_variable_names);

  const std::string named = text("named.csv", "a,b\n1,2\n3,4\n");
  const auto refuses = [&](const std::string& words, const Names& paths) {
    return fails_with(words, [&] { open_dataset(world(), paths, {}); });
  };
  EXPECT_TRUE(refuses("equally many", {top, market("narrow.mtx", sparse_counts(3, 4, 2))}));
  EXPECT_TRUE(refuses("names its variables", {top, named}));
  EXPECT_TRUE(refuses("such as a, b", {named, text("other.csv", "c,d\n1,2\n3,4\n")}));
  EXPECT_TRUE(refuses("given twice", {top, top}));
  EXPECT_TRUE(refuses("same file", {top, make("link.npy", [&](const std::string& path) {
                                      std::filesystem::create_symlink(top, path);
                                    })}));
}

}  // namespace
}  // namespace spca::test
