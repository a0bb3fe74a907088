#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cstring>
#include <filesystem>
#include <fstream>

#include "io/hdf5/writer.hpp"
#include "io/loading/open.hpp"
#include "support/fixtures.hpp"

// One small matrix in files of each kind, and what must hold of data that is opened from them.
namespace spca::test {

inline constexpr Index kStreamedSamples = 45;
inline constexpr Index kStreamedVariables = 300;
/// Several blocks of several pieces, with a scratch file.
inline constexpr StreamSizes kTinySizes{.block_entries = 1000, .piece_entries = 300, .held_bytes = 4000};

/// Small whole numbers, half of them 0, with empty samples at both ends.
inline Matrix sparse_counts(Index samples, Index variables, Index seed) {
  Matrix x = gaussian(samples, variables, seed);
  for (Index j = 0; j < variables; ++j) {
    for (Index i = 0; i < samples; ++i) x(i, j) = i % 11 == 0 ? 0 : std::max(0.0, std::ceil(4 * x(i, j)));
  }
  return x;
}

inline Matrix part_of(const Matrix& x, const Indices& rows, const Indices& columns) {
  Matrix part(std::ssize(rows), std::ssize(columns));
  for (Index j = 0; j < part.columns(); ++j) {
    for (Index i = 0; i < part.rows(); ++i) part(i, j) = x(rows[i], columns[j]);
  }
  return part;
}

inline Names numbered(const std::string& prefix, Index count) {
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

inline Matrix streamed(const SampleStream& stream) {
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

inline Matrix stored_in(const Dataset& data) {
  Matrix x(data.samples(), data.variables());
  for (Index j = 0; j < data.partition.count(); ++j) data.storage->decode(j, 0, &x(0, data.partition.first() + j));
  world().allreduce_sum(x.values());
  return x;
}

inline Names variable_names_of(const Dataset& data) { return data.names_of(index_range(data.variables())); }

inline Annotation annotation_of(const Dataset& data, const std::string& name) {
  return origin_of(data).sample_annotation(name);
}

inline void expect_holds(const Dataset& data, const Matrix& x) {
  ASSERT_EQ(data.samples(), x.rows());
  ASSERT_EQ(data.variables(), x.columns());
  EXPECT_FALSE(data.storage);
  EXPECT_TRUE(near(streamed(*data.stream).values(), x.values(), 0));
  EXPECT_TRUE(near(streamed(*data.stream).values(), x.values(), 0));
  const Dataset loaded = read_into_storage(data);
  EXPECT_FALSE(loaded.stream || origin_of(loaded).read_values);
  EXPECT_EQ(loaded.storage->is_sparse(), data.stream->is_sparse());
  EXPECT_TRUE(near(stored_in(loaded).values(), x.values(), 0));
  EXPECT_EQ(loaded.sample_names.all(), data.sample_names.all());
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
      const UntidyRows lines(by_samples ? x : x.transposed());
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
      file.write("X", {{0, 0}, {x.rows(), x.columns()}}, x.transposed().values());
    });
  }

  std::string npy_bytes(const std::string& name, const Matrix& x, bool by_columns) const {
    const std::string header = fmt::format("{{'descr': '|u1', 'fortran_order': {}, 'shape': ({}, {}), }}\n",
                                           by_columns ? "True" : "False", x.rows(), x.columns());
    std::string content = std::string("\x93NUMPY\x01\0", 8) + static_cast<char>(header.size()) + '\0' + header;
    const Matrix ordered = by_columns ? x : x.transposed();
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
    const Dataset read = read_into_storage(open_dataset(world(), {path}, options));
    EXPECT_EQ(part.sample_names.all(), read.sample_names.all());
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

}  // namespace spca::test
