#include "io/results/in_place.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <optional>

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

SharedFile::SharedFile(Communicator comm, const std::string& path, const std::string& shown_name)
    : comm_(std::move(comm)) {
  comm_.agree([&] {
    if (comm_.is_root() || access(path.c_str(), W_OK) == 0) file_.emplace(path, shown_name);
  });
}

void SharedFile::write(const DenseOutput& matrix) const {
  comm_.agree([&] {
    Block block;
    for (Index number = 0; file_ && number < block_count(matrix); ++number) {
      fill_block(matrix, number, block);
      write_block(*file_, matrix, block);
    }
  });
  const Index to_send = file_ ? 0 : block_count(matrix);
  for (Index number = 0; comm_.allreduce_or(number < to_send); ++number) {
    Block block;
    comm_.agree([&] {
      if (number < to_send) fill_block(matrix, number, block);
    });
    comm_.gather_in_turn(block, [&](const Block& received) { write_block(*file_, matrix, received); });
  }
}

void SharedFile::write(const PendingScores& pending, Index offset) const {
  using Blocks = std::vector<Scorer::Block>;
  const auto put = [&](const Blocks& blocks) {
    for (const auto& [first, scores] : blocks) {
      file_->write_at(offset + first * pending.scorer.count() * Index{sizeof(double)},
                      {reinterpret_cast<const char*>(scores.data()), Values(scores).size_bytes()});
    }
  };
  const bool has_senders = comm_.allreduce_or(!file_);
  const auto take = [&](const Blocks& blocks, Index /*done*/) {
    comm_.agree([&] {
      if (file_) put(blocks);
    });
    for (const auto& [first, scores] : pending.carriers ? std::span(blocks) : std::span<const Scorer::Block>())
      pending.carriers->add(first, scores);
    if (has_senders) comm_.gather_in_turn(file_ ? Blocks() : blocks, put);
  };
  pending.scorer.stream(pending.passes, take, pending.check);
}

void SharedFile::flush() const {
  comm_.agree([&] {
    if (file_) file_->flush();
  });
}

}  // namespace spca
