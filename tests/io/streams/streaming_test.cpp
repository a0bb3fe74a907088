#include <sys/resource.h>

#include <csignal>

#include "io/input_files.hpp"

namespace spca::test {
namespace {

TEST_F(Streams, CompressedEitherWayRound) {
  expect_streams(anndata("csr.h5ad", counts, true, cells, genes));
  expect_streams(anndata("csc.h5ad", counts, false, cells, genes));
}

TEST_F(Streams, DenseEitherWayRound) {
  expect_streams(npy_bytes("rows.npy", counts, false));
  expect_streams(npy_bytes("columns.npy", counts, true));
  expect_streams(chunked("rows.h5", counts, {7, 64}));
  expect_streams(chunked("columns.h5", counts.transposed(), {64, 19}), in_columns);
}

TEST_F(Streams, ChunksThatSpanTheSamplesAreSorted) {
  StreamSizes sizes = kTinySizes;
  sizes.band_bytes = 1000;
  expect_streams(chunked("long.h5", counts, {kStreamedSamples, 7}), {}, sizes);
  expect_streams(chunked("wide.h5", counts.transposed(), {7, 40}), in_columns, sizes);
}

TEST_F(Streams, TextEitherWayRound) {
  expect_streams(market("rows.mtx", counts));
  expect_streams(market("columns.mtx", counts.transposed()), in_columns);
  expect_streams(table("rows.csv", counts, cells, genes));
  expect_streams(table("columns.csv", counts.transposed(), genes, cells), in_columns);
}

TEST_F(Streams, MissingValuesAreListed) {
  const Dataset data = open_dataset(world(), {text("gaps.csv", "a,b\n1,NA\n0,2\n")}, {});
  EXPECT_TRUE(std::isnan(streamed(*data.stream)(0, 1)));
}

TEST_F(Streams, DamagedLinesAreRefusedAtEitherWidth) {
  for (const bool is_narrow : {false, true}) {
    const auto read = [&](const UntidyRows& lines) {
      CompressedSource source{
          std::ssize(lines.values),
          "indptr",
          "indices",
          [&](Index first, Index count) { return Indices(&lines.pointers[first], &lines.pointers[first] + count); },
          [&](Index first, std::span<Index> out) { std::copy_n(&lines.indices[first], out.size(), out.begin()); },
          [&](Index first, std::span<double> out) { std::copy_n(&lines.values[first], out.size(), out.begin()); }};
      if (is_narrow)
        source.narrow_indices = [&](Index first, std::span<std::int32_t> out) {
          std::copy_n(&lines.indices[first], out.size(), out.begin());
        };
      return streamed(*stream_matrix(world(), {"", {counts.rows()}, {counts.columns()}, source}, Kept(counts.rows()),
                                     Kept(counts.columns()), kTinySizes));
    };
    const UntidyRows sound(counts);
    EXPECT_TRUE(near(read(sound).values(), counts.values(), 0));
    for (const Index entry : {sound.pointers[21], sound.pointers[21] + 5, sound.pointers[22] - 1}) {
      for (const Index index : {Index{-1}, kStreamedVariables, is_narrow ? -(Index{1} << 31) : Index{1} << 32}) {
        UntidyRows damaged = sound;
        damaged.indices[entry] = index;
        EXPECT_TRUE(fails_with(fmt::format("entry {} of indices is {}", entry, index), [&] { read(damaged); }));
      }
    }
    UntidyRows damaged = sound;
    damaged.pointers[30] = 3;
    EXPECT_TRUE(fails_with("indptr does not rise", [&] { read(damaged); }));
  }
}

TEST_F(Streams, AFullDiskIsOneErrorOnEveryRank) {
  const std::string path = market("big.mtx", counts);
  rlimit before{};
  getrlimit(RLIMIT_FSIZE, &before);
  const Dataset small = open_dataset(world(), {path}, {});
  const Dataset large = open_dataset(world(), {path}, {}, {}, kTinySizes);
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  const rlimit limit{5000, before.rlim_max};
  setrlimit(RLIMIT_FSIZE, &limit);
  small.stream->open({});
  const auto outcome = fails_with<RunError>("set TMPDIR", [&] { large.stream->open({}); });
  setrlimit(RLIMIT_FSIZE, &before);
  std::signal(SIGXFSZ, handler);
  EXPECT_TRUE(outcome);
  EXPECT_TRUE(near(streamed(*large.stream).values(), counts.values(), 0));
}

}  // namespace
}  // namespace spca::test
