#include "io/results/dense_output.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <optional>

#include "io/results/atomic_file.hpp"

namespace spca {
namespace {

/// Each row of a block is one write, so blocks are as wide as a rank can spare.
constexpr Index kBlockBytes = Index{64} << 20;

/// Neighbouring columns, by rows.
struct Block {
  Index first = 0;
  Index width = 0;
  Bytes rows;

  void fields(auto& visit) { visit(first, width, rows); }
};

Index block_width(const DenseOutput& matrix) {
  return std::max<Index>(kBlockBytes / element_bytes(matrix.type) / matrix.samples, 1);
}

Index block_count(const DenseOutput& matrix) {
  return (matrix.partition.count() + block_width(matrix) - 1) / block_width(matrix);
}

void fill_block(const DenseOutput& matrix, Index number, Block& block) {
  const Index done = number * block_width(matrix);
  const Index width = std::min(block_width(matrix), matrix.partition.count() - done);
  block.first = matrix.partition.first() + done;
  block.width = width;
  block.rows.resize(matrix.samples * width * element_bytes(matrix.type));
  char* const rows = block.rows.data();
  Vector column(matrix.samples);
  visit_type(matrix.type, [&]<class T>(T /*zero*/) {
    for (Index j = 0; j < width; ++j) {
      matrix.source(block.first + j, column);
      for (Index i = 0; i < matrix.samples; ++i) {
        const auto value = static_cast<T>(column[i]);
        std::memcpy(rows + (i * width + j) * sizeof value, &value, sizeof value);
      }
    }
  });
}

void write_block(const FileWriter& file, const DenseOutput& matrix, const Block& block) {
  if (block.width == 0) return;
  const Index bytes = element_bytes(matrix.type);
  const Index variables = matrix.partition.total();
  const Index rows_at_once = block.width == variables ? matrix.samples : 1;
  for (Index i = 0; i < matrix.samples; i += rows_at_once) {
    file.write_at(matrix.offset + (i * variables + block.first) * bytes,
                  std::string_view(block.rows).substr(i * block.width * bytes, rows_at_once * block.width * bytes));
  }
}

}  // namespace

void write_dense(const Communicator& comm, const DenseOutput& matrix, const std::string& path,
                 const std::string& shown_name) {
  const bool reaches_file = comm.is_root() || access(path.c_str(), W_OK) == 0;
  std::optional<FileWriter> file;
  comm.agree([&] {
    if (!reaches_file) return;
    file.emplace(path, shown_name);
    Block block;
    for (Index number = 0; number < block_count(matrix); ++number) {
      fill_block(matrix, number, block);
      write_block(*file, matrix, block);
    }
  });
  const Index to_send = reaches_file ? 0 : block_count(matrix);
  for (Index number = 0; comm.allreduce_or(number < to_send); ++number) {
    Block block;
    comm.agree([&] {
      if (number < to_send) fill_block(matrix, number, block);
    });
    comm.gather_in_turn(block, [&](const Block& received) { write_block(*file, matrix, received); });
  }
  comm.agree([&] {
    if (file) file->flush();
  });
}

}  // namespace spca
