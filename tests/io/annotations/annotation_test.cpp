#include "io/annotations/annotation.hpp"

#include "io/input_files.hpp"

namespace spca::test {
namespace {

TEST_F(Streams, AnnotationsOutliveTheOpenFile) {
  const std::string path = anndata("cells.h5ad", counts, true, cells, genes);
  const Dataset data =
      read_into_storage(open_dataset(world(), {path}, {.selection = {.keep_samples = {"cell3,cell4"}}}));
  if (world().is_root()) {
    EXPECT_EQ(annotation_of(data, "batch").values, (Names{"1", "0"}));
    EXPECT_EQ(annotation_of(data, "depth").values, (Names{"3", "4"}));
    Names warnings;
    for (const std::string name : {"batch", "depth"}) {
      EXPECT_EQ(annotation_of(data, name).is_categorical, name != "depth");
      EXPECT_EQ(read_annotation(path, name, 2, data.sample_names.all(), warnings).is_categorical, name != "depth");
    }
    EXPECT_TRUE(fails_with("batch, depth", [&] { annotation_of(data, "donor"); }));
  }
  world().allreduce_or(false);
  anndata("cells.h5ad", counts, false, cells, genes);
  if (!world().is_root()) return;
  std::filesystem::last_write_time(path, std::filesystem::last_write_time(path) + std::chrono::seconds(5));
  EXPECT_TRUE(fails_with("has changed", [&] { annotation_of(data, "batch"); }));
}

TEST_F(Streams, UnnamedSamplesFindTheirAnnotationsByIndex) {
  const std::string path = hdf5("plain.h5", [&](h5::Writer& file) {
    file.put("X", counts);
    file.put("group", cells);
  });
  const Dataset data = open_dataset(world(), {path}, {.selection = {.keep_samples = {"#2,#40"}}});
  if (!world().is_root()) return;
  Names warnings;
  EXPECT_EQ(annotation_of(data, "group").values, (Names{"cell2", "cell40"}));
  EXPECT_EQ(read_annotation(path, "group", 2, data.sample_names.all(), warnings).values, (Names{"cell2", "cell40"}));
  EXPECT_TRUE(fails_with("it has: group", [&] { annotation_of(data, "donor"); }));
  EXPECT_TRUE(fails_with("45 values", [&] { read_annotation(path, "group", 2, {"2", "45"}, warnings); }));
}

}  // namespace
}  // namespace spca::test
