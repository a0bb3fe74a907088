#include "storage/derived_streams.hpp"

#include <numeric>

#include "core/thresholds.hpp"
#include "storage/sparse_storage.hpp"

namespace spca {
namespace {

class StoredSamples final : public SampleStream {
 public:
  explicit StoredSamples(const Dataset& data) : comm_(data.comm), partition_(data.partition), storage_(data.storage) {
    const Index entries = comm_.allreduce_sum(storage_->stored_values());
    height_ = std::clamp<Index>(thresholds().block_entries / 2 / (entries / samples() + 1), 1, 16384);
  }

  Index samples() const override { return storage_->rows(); }
  Index variables() const override { return partition_.total(); }
  bool is_sparse() const override { return storage_->is_sparse(); }
  Index blocks() const override { return (samples() - 1) / height_ + 1; }
  Index first_sample(Index block) const override { return block * height_; }

  void open(const std::function<void(double)>& /*progress*/) const override {
    if (!own_blocks_.empty()) return;
    std::vector<std::vector<Triplet>> by_block(blocks());
    comm_.agree([&] {
      for (std::vector<Triplet>& block : by_block) {
        if (is_sparse()) block.reserve(5 * (storage_->stored_values() / samples()) * std::min(height_, samples()) / 4);
      }
      for (Index j = 0; j < storage_->columns(); ++j) {
        const SparseVector column = storage_->stored(j);
        for (Index i = 0; i < column.size(); ++i) {
          if (column.values[i] == 0) continue;
          by_block[column.indices[i] / height_].push_back({static_cast<std::int32_t>(column.indices[i] % height_),
                                                           static_cast<std::int32_t>(partition_.first() + j),
                                                           column.values[i]});
        }
      }
    });
    for (Index first = 0; first < blocks(); first += comm_.size()) {
      std::vector<std::vector<Triplet>> outgoing(comm_.size());
      for (Index block = first; block < std::min(blocks(), first + comm_.size()); ++block)
        outgoing[block - first] = std::move(by_block[block]);
      own_blocks_.push_back(by_rows(comm_.size() == 1 ? std::move(outgoing[0]) : comm_.alltoallv(outgoing),
                                    std::clamp<Index>(samples() - first_sample(first + comm_.rank()), 0, height_)));
    }
  }

  void read(Index block, const Visit& visit) const override {
    Block copy = own_blocks_[block / comm_.size()];
    SampleRows rows{first_sample(block), copy.starts, copy.variables, copy.values};
    visit(rows);
  }

 private:
  struct Block {
    Indices starts;
    std::vector<std::int32_t> variables;
    Vector values;
  };

  /// The entries come by ascending variable.
  static Block by_rows(const std::vector<Triplet>& entries, Index rows) {
    Block block{Indices(rows + 1), std::vector<std::int32_t>(entries.size()), Vector(entries.size())};
    for (const Triplet& entry : entries) ++block.starts[entry.row + 1];
    std::partial_sum(block.starts.begin(), block.starts.end(), block.starts.begin());
    Indices next = block.starts;
    for (const Triplet& entry : entries) {
      block.variables[next[entry.row]] = entry.column;
      block.values[next[entry.row]++] = entry.value;
    }
    return block;
  }

  Communicator comm_;
  Partition partition_;
  std::shared_ptr<const Storage> storage_;
  Index height_;
  mutable std::vector<Block> own_blocks_;
};

class SomeSamples final : public SampleStream {
 public:
  SomeSamples(std::shared_ptr<const SampleStream> whole, Indices kept)
      : whole_(std::move(whole)), kept_(std::move(kept)) {}

  Index samples() const override { return std::ssize(kept_); }
  Index variables() const override { return whole_->variables(); }
  bool is_sparse() const override { return whole_->is_sparse(); }
  Index blocks() const override { return whole_->blocks(); }
  Index first_sample(Index block) const override { return place_of(whole_->first_sample(block)); }
  void open(const std::function<void(double)>& progress) const override { whole_->open(progress); }
  void close() const override { whole_->close(); }

  void read(Index block, const Visit& visit) const override {
    whole_->read(block, [&](SampleRows& rows) {
      const Index first = place_of(rows.first);
      Indices starts{0};
      for (Index place = first; place < samples() && kept_[place] < rows.first + rows.count(); ++place) {
        const Index i = kept_[place] - rows.first;
        Index to = starts.back();
        for (Index e = rows.starts[i]; e < rows.starts[i + 1]; ++e, ++to) {
          rows.variables[to] = rows.variables[e];
          rows.values[to] = rows.values[e];
        }
        starts.push_back(to);
      }
      SampleRows some{first, starts, rows.variables.first(starts.back()), rows.values.first(starts.back())};
      if (some.count() > 0) visit(some);
    });
  }

 private:
  Index place_of(Index sample) const { return position_in(kept_, sample); }

  std::shared_ptr<const SampleStream> whole_;
  Indices kept_;
};

}  // namespace

std::shared_ptr<const SampleStream> stream_of(const Dataset& data) {
  return data.stream ? data.stream : std::make_shared<StoredSamples>(data);
}

std::shared_ptr<const SampleStream> with_samples(std::shared_ptr<const SampleStream> stream, Indices samples) {
  return std::make_shared<SomeSamples>(std::move(stream), std::move(samples));
}

}  // namespace spca
