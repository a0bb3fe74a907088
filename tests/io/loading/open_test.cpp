#include "io/input_files.hpp"

namespace spca::test {
namespace {

TEST_F(Streams, ManySampleNamesAreReadInShares) {
  const Names names = numbered("c", 50001);
  const std::string path = hdf5("many.h5", [&](h5::Writer& file) {
    file.create("X", h5::Writer::Type::float64, {std::ssize(names), 1}, {1000, 1});
    file.put("sample_names", names);
  });
  EXPECT_TRUE(open_dataset(world(), {path}, {}).sample_names.all() == names);
}

TEST_F(Streams, ImpossibleShapesAreRefused) {
  const std::string banner = "%%MatrixMarket matrix coordinate real general\n";
  const std::string sound = market("sound.mtx", counts);
  for (const auto& [shape, words] :
       {std::pair("0 4 0\n", "empty"), {"9000000000 4 0\n", "GB"}, {"4 900000000000000 0\n", "GB"}}) {
    const std::string path = text("absurd.mtx", banner + shape);
    for (const Names& paths : {Names{path}, Names{sound, path}})
      EXPECT_TRUE(fails_with(words, [&] { open_dataset(world(), paths, {}); }));
  }
}

}  // namespace
}  // namespace spca::test
