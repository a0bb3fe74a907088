#include "parallel/journal.hpp"

#include <fmt/format.h>

#include <utility>

namespace spca {

void Journal::repartition(const Communicator& comm, const Partition& partition) {
  if (comm.size() == 1 || !is_kept_) return;
  std::vector<SparseVector*> vectors;
  std::vector<SparseVector> own;
  for (auto& [key, record] : records_) {
    for (SparseVector& vector : record.spread) {
      vectors.push_back(&vector);
      own.push_back(std::exchange(vector, {}));
    }
  }
  const std::vector<SparseVector> parts = comm.allgatherv(own);
  for (std::size_t v = 0; v < parts.size(); ++v) {
    for (Index i = 0; i < parts[v].size(); ++i) {
      // The last rank keeps what belongs to a wider matrix.
      const Index index = parts[v].indices[i];
      if (std::min(partition.owner(index), comm.size() - 1) == comm.rank())
        vectors[v % vectors.size()]->push_back(index, parts[v].values[i]);
    }
  }
}

Frame::Frame(Journal& journal, const std::string& name) : journal_(journal) {
  if (!is_kept()) return;
  Journal::Scope& outer = journal_.scopes_.back();
  key_ = fmt::format("{}/{} #{}", outer.key, name, outer.uses[name]++);
  journal_.scopes_.push_back({key_});
}

Frame::~Frame() {
  if (is_kept()) journal_.scopes_.pop_back();
}

void Frame::store(Journal::Record record) {
  journal_.records_[key_] = std::move(record);
  if (!std::exchange(may_repeat_, false)) ++journal_.new_steps_;
}

void Frame::forget_inner_frames() {
  Journal::Records& records = journal_.records_;
  // '0' is the character after '/'.
  records.erase(records.lower_bound(key_ + '/'), records.lower_bound(key_ + '0'));
  journal_.scopes_.back().uses.clear();
}

}  // namespace spca
