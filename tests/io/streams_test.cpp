#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sys/resource.h>

#include <csignal>
#include <cstring>
#include <filesystem>
#include <fstream>

#include "io/annotations/annotation.hpp"
#include "io/formats/read.hpp"
#include "io/hdf5/writer.hpp"
#include "io/loading/open.hpp"
#include "support/fixtures.hpp"

namespace spca::test {
namespace {

constexpr Index kStreamedSamples = 45;
constexpr Index kStreamedVariables = 300;
/// Several blocks of several pieces, with a scratch file.
constexpr StreamSizes kTinySizes{.block_entries = 1000, .piece_entries = 300, .held_bytes = 4000};

/// Small whole numbers, half of them 0, with empty samples at both ends.
Matrix sparse_counts(Index samples, Index variables, Index seed) {
  Matrix x = gaussian(samples, variables, seed);
  for (Index j = 0; j < variables; ++j) {
    for (Index i = 0; i < samples; ++i) x(i, j) = i % 11 == 0 ? 0 : std::max(0.0, std::ceil(4 * x(i, j)));
  }
  return x;
}

Matrix part_of(const Matrix& x, const Indices& rows, const Indices& columns) {
  Matrix part(std::ssize(rows), std::ssize(columns));
  for (Index j = 0; j < part.columns(); ++j) {
    for (Index i = 0; i < part.rows(); ++i) part(i, j) = x(rows[i], columns[j]);
  }
  return part;
}

Matrix turned_over(const Matrix& x) {
  Matrix turned(x.columns(), x.rows());
  for (Index j = 0; j < x.columns(); ++j) {
    for (Index i = 0; i < x.rows(); ++i) turned(j, i) = x(i, j);
  }
  return turned;
}

Names numbered(const std::string& prefix, Index count) {
  Names names;
  for (Index i = 0; i < count; ++i) names.push_back(prefix + std::to_string(i));
  return names;
}

/// By turns in order, backwards, and twice over in halves.
struct UntidyRows {
  explicit UntidyRows(const Matrix& x) {
    for (Index i = 0; i < x.rows(); ++i) {
      const int copies = i % 3 == 2 ? 2 : 1;
      for (Index k = 0; k < copies * x.columns(); ++k) {
        const Index j = i % 3 == 1 ? x.columns() - 1 - k : k % x.columns();
        if (x(i, j) == 0) continue;
        indices.push_back(j);
        values.push_back(x(i, j) / copies);
      }
      pointers.push_back(std::ssize(indices));
    }
  }

  Indices pointers{0};
  Indices indices;
  Vector values;
};

Matrix streamed(const SampleStream& stream) {
  stream.open({});
  Matrix x(stream.samples(), stream.variables());
  EXPECT_EQ(stream.first_sample(0), 0);
  EXPECT_EQ(stream.first_sample(stream.blocks()), stream.samples());
  world().agree([&] {
    for (Index block = world().rank(); block < stream.blocks(); block += world().size()) {
      Index next = stream.first_sample(block);
      stream.read(block, [&](SampleRows& rows) {
        EXPECT_EQ(rows.first, next);
        EXPECT_EQ(rows.starts[0], 0);
        EXPECT_EQ(rows.starts.back(), std::ssize(rows.values));
        next += rows.count();
        for (Index row = 0; row < rows.count(); ++row) {
          for (Index i = rows.starts[row]; i < rows.starts[row + 1]; ++i) {
            EXPECT_TRUE(i == rows.starts[row] || rows.variables[i - 1] < rows.variables[i]);
            x(rows.first + row, rows.variables[i]) = rows.values[i];
          }
        }
        // A visitor may overwrite what it is given.
        std::ranges::fill(rows.starts, -1);
        std::ranges::fill(rows.variables, -1);
      });
      EXPECT_EQ(next, stream.first_sample(block + 1));
    }
  });
  world().allreduce_sum(x.values());
  return x;
}

Matrix stored_in(const Dataset& data) {
  Matrix x(data.samples(), data.variables());
  for (Index j = 0; j < data.partition.count(); ++j) data.storage->decode(j, 0, &x(0, data.partition.first() + j));
  world().allreduce_sum(x.values());
  return x;
}

Names variable_names_of(const Dataset& data) { return data.names_of(index_range(data.variables())); }

void expect_holds(const Dataset& data, const Matrix& x) {
  ASSERT_EQ(data.samples(), x.rows());
  ASSERT_EQ(data.variables(), x.columns());
  EXPECT_FALSE(data.storage);
  EXPECT_TRUE(near(streamed(*data.stream).values(), x.values(), 0));
  EXPECT_TRUE(near(streamed(*data.stream).values(), x.values(), 0));
  const Dataset loaded = data.load();
  EXPECT_FALSE(loaded.stream || loaded.load);
  EXPECT_EQ(loaded.storage->is_sparse(), data.stream->is_sparse());
  EXPECT_TRUE(near(stored_in(loaded).values(), x.values(), 0));
  EXPECT_EQ(loaded.sample_names, data.sample_names);
  EXPECT_EQ(variable_names_of(loaded), variable_names_of(data));
}

template <class Error = InputError>
testing::AssertionResult fails_with(const std::string& words, const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    return std::strstr(error.what(), words.c_str()) != nullptr ? testing::AssertionSuccess()
                                                               : testing::AssertionFailure() << error.what();
  }
  return testing::AssertionFailure() << "nothing was thrown";
}

class Streams : public testing::Test {
 protected:
  void TearDown() override {
    world().allreduce_or(false);
    world().agree_on_root([&] { std::filesystem::remove_all(folder_); });
  }

  std::string make(const std::string& name, const std::function<void(const std::string&)>& write) const {
    const std::filesystem::path path = folder_ / name;
    world().agree_on_root([&] {
      std::filesystem::create_directories(path.parent_path());
      write(path);
    });
    return path;
  }

  std::string text(const std::string& name, const std::string& content) const {
    return make(name, [&](const std::string& path) { std::ofstream(path) << content; });
  }

  std::string hdf5(const std::string& name, const std::function<void(h5::Writer&)>& write) const {
    return make(name, [&](const std::string& path) {
      h5::Writer file(path, path);
      write(file);
      file.close();
    });
  }

  std::string anndata(const std::string& name, const Matrix& x, bool by_samples, const Names& samples,
                      const Names& variables) const {
    return hdf5(name, [&](h5::Writer& file) {
      const UntidyRows lines(by_samples ? x : turned_over(x));
      file.put("X/indptr", lines.pointers);
      file.put("X/indices", lines.indices);
      file.put("X/data", lines.values);
      file.attribute("encoding-type", by_samples ? "csr_matrix" : "csc_matrix", "X");
      file.attribute("shape", Indices{x.rows(), x.columns()}, "X");
      file.put("obs/_index", samples);
      file.put("var/_index", variables);
      Indices parity = index_range(x.rows());
      for (Index& code : parity) code %= 2;
      file.put("obs/batch/codes", parity);
      file.put("obs/batch/categories", Names{"0", "1"});
      file.put("obs/depth", index_range(x.rows()));
    });
  }

  std::string table(const std::string& name, const Matrix& x, const Names& rows, const Names& columns) const {
    std::string content = fmt::format(",{}\n", fmt::join(columns, ","));
    for (Index i = 0; i < x.rows(); ++i)
      content += fmt::format("{},{}\n", rows[i], fmt::join(part_of(x, {i}, index_range(x.columns())).values(), ","));
    return text(name, content);
  }

  std::string market(const std::string& name, const Matrix& x) const {
    const UntidyRows lines(x);
    std::string content = fmt::format("%%MatrixMarket matrix coordinate real general\n{} {} {}\n", x.rows(),
                                      x.columns(), lines.values.size());
    for (Index i = x.rows() - 1; i >= 0; --i) {
      for (Index k = lines.pointers[i]; k < lines.pointers[i + 1]; ++k)
        content += fmt::format("{} {} {}\n", i + 1, lines.indices[k] + 1, lines.values[k]);
    }
    return text(name, content);
  }

  std::string chunked(const std::string& name, const Matrix& x, const Indices& chunk) const {
    return hdf5(name, [&](h5::Writer& file) {
      file.create("X", h5::Writer::Type::float64, {x.rows(), x.columns()}, chunk);
      file.write("X", {{0, 0}, {x.rows(), x.columns()}}, turned_over(x).values());
    });
  }

  std::string npy_bytes(const std::string& name, const Matrix& x, bool by_columns) const {
    const std::string header = fmt::format("{{'descr': '|u1', 'fortran_order': {}, 'shape': ({}, {}), }}\n",
                                           by_columns ? "True" : "False", x.rows(), x.columns());
    std::string content = std::string("\x93NUMPY\x01\0", 8) + static_cast<char>(header.size()) + '\0' + header;
    const Matrix ordered = by_columns ? x : turned_over(x);
    for (const double value : ordered.values()) content += static_cast<char>(value);
    return text(name, content);
  }

  /// The file holds `counts`. It is read whole and in part, in one block and in many.
  void expect_streams(const std::string& path, ReadOptions options = {}, StreamSizes tiny = kTinySizes) const {
    SCOPED_TRACE(path);
    for (const StreamSizes& sizes : {StreamSizes(), tiny})
      expect_holds(open_dataset(world(), {path}, options, {}, sizes), counts);
    EXPECT_GT(open_dataset(world(), {path}, options, {}, tiny).stream->blocks(), 1);
    Indices rows = index_range(kStreamedSamples);
    Indices columns = index_range(kStreamedVariables);
    const auto drop = [](Indices& items, Names& patterns, const auto& is_dropped) {
      for (const Index item : items) {
        if (is_dropped(item)) patterns.push_back(fmt::format("#{}", item));
      }
      std::erase_if(items, is_dropped);
    };
    drop(rows, options.selection.drop_samples, [](Index i) { return i % 4 == 0 || (i > 9 && i < 31); });
    expect_holds(open_dataset(world(), {path}, options, {}, tiny), part_of(counts, rows, columns));
    drop(columns, options.selection.drop_variables, [](Index j) { return j % 23 == 0; });
    const Dataset part = open_dataset(world(), {path}, options, {}, tiny);
    expect_holds(part, part_of(counts, rows, columns));
    const Dataset read = open_dataset(world(), {path}, options).load();
    EXPECT_EQ(part.sample_names, read.sample_names);
    EXPECT_EQ(variable_names_of(part), variable_names_of(read));
    EXPECT_EQ(part.notices, read.notices);
  }

  const Matrix counts = sparse_counts(kStreamedSamples, kStreamedVariables, 1);
  const Names cells = numbered("cell", kStreamedSamples);
  const Names genes = numbered("gene", kStreamedVariables);
  const ReadOptions in_columns{.samples_in = SamplesIn::columns};

 private:
  std::filesystem::path folder_ = unused_path();
};

TEST_F(Streams, CompressedEitherWayRound) {
  expect_streams(anndata("csr.h5ad", counts, true, cells, genes));
  expect_streams(anndata("csc.h5ad", counts, false, cells, genes));
}

TEST_F(Streams, DenseEitherWayRound) {
  expect_streams(npy_bytes("rows.npy", counts, false));
  expect_streams(npy_bytes("columns.npy", counts, true));
  expect_streams(chunked("rows.h5", counts, {7, 64}));
  expect_streams(chunked("columns.h5", turned_over(counts), {64, 19}), in_columns);
}

TEST_F(Streams, ChunksThatSpanTheSamplesAreSorted) {
  StreamSizes sizes = kTinySizes;
  sizes.band_bytes = 1000;
  expect_streams(chunked("long.h5", counts, {kStreamedSamples, 7}), {}, sizes);
  expect_streams(chunked("wide.h5", turned_over(counts), {7, 40}), in_columns, sizes);
}

TEST_F(Streams, TextEitherWayRound) {
  expect_streams(market("rows.mtx", counts));
  expect_streams(market("columns.mtx", turned_over(counts)), in_columns);
  expect_streams(table("rows.csv", counts, cells, genes));
  expect_streams(table("columns.csv", turned_over(counts), genes, cells), in_columns);
}

TEST_F(Streams, MissingValuesAreListed) {
  const Dataset data = open_dataset(world(), {text("gaps.csv", "a,b\n1,NA\n0,2\n")}, {});
  EXPECT_TRUE(std::isnan(streamed(*data.stream)(0, 1)));
}

TEST_F(Streams, ManySampleNamesAreReadInShares) {
  const Names names = numbered("c", 50001);
  const std::string path = hdf5("many.h5", [&](h5::Writer& file) {
    file.create("X", h5::Writer::Type::float64, {std::ssize(names), 1}, {1000, 1});
    file.put("sample_names", names);
  });
  EXPECT_TRUE(open_dataset(world(), {path}, {}).sample_names == names);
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

TEST_F(Streams, AnnotationsOutliveTheOpenFile) {
  const std::string path = anndata("cells.h5ad", counts, true, cells, genes);
  const Dataset data = open_dataset(world(), {path}, {.selection = {.keep_samples = {"cell3,cell4"}}}).load();
  if (world().is_root()) {
    EXPECT_EQ(data.annotation("batch").values, (Names{"1", "0"}));
    EXPECT_EQ(data.annotation("depth").values, (Names{"3", "4"}));
    Names warnings;
    for (const std::string name : {"batch", "depth"}) {
      EXPECT_EQ(data.annotation(name).is_categorical, name != "depth");
      EXPECT_EQ(read_typed_annotation(path, name, 2, data.sample_names, warnings).is_categorical, name != "depth");
    }
    EXPECT_TRUE(fails_with("batch, depth", [&] { data.annotation("donor"); }));
  }
  world().allreduce_or(false);
  anndata("cells.h5ad", counts, false, cells, genes);
  if (!world().is_root()) return;
  std::filesystem::last_write_time(path, std::filesystem::last_write_time(path) + std::chrono::seconds(5));
  EXPECT_TRUE(fails_with("has changed", [&] { data.annotation("batch"); }));
}

TEST_F(Streams, UnnamedSamplesFindTheirAnnotationsByIndex) {
  const std::string path = hdf5("plain.h5", [&](h5::Writer& file) {
    file.put("X", counts);
    file.put("group", cells);
  });
  const Dataset data = open_dataset(world(), {path}, {.selection = {.keep_samples = {"#2,#40"}}});
  if (!world().is_root()) return;
  Names warnings;
  EXPECT_EQ(data.annotation("group").values, (Names{"cell2", "cell40"}));
  EXPECT_EQ(read_annotation(path, "group", 2, data.sample_names, warnings), (Names{"cell2", "cell40"}));
  EXPECT_TRUE(fails_with("it has: group", [&] { data.annotation("donor"); }));
  EXPECT_TRUE(fails_with("45 values", [&] { read_annotation(path, "group", 2, {"2", "45"}, warnings); }));
}

TEST_F(Streams, FilesAreStackedByVariableName) {
  // The second file has its variables backwards, and lacks the first ten. The third has them turned by seven.
  const Indices all = index_range(kStreamedVariables);
  Indices backwards(all.rbegin(), all.rend() - 10);
  Indices turned = all;
  std::rotate(turned.begin(), turned.begin() + 7, turned.end());
  const auto picked = [](const Names& names, const Indices& items) {
    Names some;
    for (const Index item : items) some.push_back(names[item]);
    return some;
  };
  const Indices top = index_range(20);
  const Indices middle = index_range(14, 20);
  const Indices bottom = index_range(11, 34);
  const Names paths{
      anndata("a.h5ad", part_of(counts, top, all), true, picked(cells, top), genes),
      table("b.csv", part_of(counts, middle, backwards), picked(cells, middle), picked(genes, backwards)),
      anndata("c.h5ad", part_of(counts, bottom, turned), false, picked(cells, bottom), picked(genes, turned))};
  const Indices common = index_range(kStreamedVariables - 10, 10);
  const Dataset data = open_dataset(world(), paths, {}, {}, kTinySizes);
  expect_holds(data, part_of(counts, index_range(kStreamedSamples), common));
  EXPECT_TRUE(data.stream->is_sparse());
  EXPECT_EQ(data.sample_names, cells);
  EXPECT_EQ(variable_names_of(data), picked(genes, common));
  EXPECT_EQ(data.warnings, Names());

  const ReadOptions choice{.selection = {.keep_variables = {"gene299,gene12,gene40"},
                                         .keep_samples = {"file=c", "cell21"},
                                         .drop_samples = {"cell35"}}};
  const Dataset part = open_dataset(world(), paths, choice, {}, kTinySizes);
  expect_holds(part, part_of(counts, {21, 34, 36, 37, 38, 39, 40, 41, 42, 43, 44}, {12, 40, 299}));
  const Dataset odd = open_dataset(world(), {paths[2], paths[0]}, {.selection = {.keep_samples = {"depth=1"}}});
  EXPECT_EQ(odd.sample_names, (Names{"cell35", "cell1"}));
  if (!world().is_root()) return;
  EXPECT_EQ(odd.annotation("file").values, (Names{"c", "a"}));
  EXPECT_TRUE(odd.annotation("file").is_categorical && odd.annotation("batch").is_categorical);
  EXPECT_TRUE(fails_with("b.csv has no annotation 'batch'", [&] { part.annotation("batch"); }));
}

TEST_F(Streams, AStackTellsRepeatedNamesApart) {
  const Dataset data = open_dataset(
      world(), {text("one/x.csv", ",g,h,g,only\ns,1,2,3,4\n"), text("two/x.csv", ",h,g,g,g\ns,6,5,7,8\nt,9,0,1,2\n")},
      {});
  expect_holds(data, Matrix(3, 3, Vector{1, 5, 0, 2, 6, 9, 3, 7, 1}));
  EXPECT_EQ(data.sample_names, (Names{"one/x:s", "two/x:s", "two/x:t"}));
  EXPECT_TRUE(std::ranges::any_of(
      data.warnings, [](const std::string& warning) { return warning.find("loses 1 of its 4") != std::string::npos; }));
}

TEST_F(Streams, UnnamedFilesAreStackedByPosition) {
  const Indices all = index_range(kStreamedVariables);
  const std::string top = npy_bytes("top.npy", part_of(counts, index_range(20), all), false);
  const Dataset data =
      open_dataset(world(), {top, npy_bytes("rest.npy", part_of(counts, index_range(25, 20), all), true)}, {});
  expect_holds(data, counts);
  EXPECT_EQ(data.load().storage->type(), ElementType::uint8);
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
