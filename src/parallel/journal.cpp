#include "parallel/journal.hpp"

#include <fmt/format.h>

#include <utility>

namespace spca {

void redistribute(const Communicator& comm, std::span<SparseVector* const> vectors, const Partition& partition) {
  struct Moved {
    Index vector;
    Index index;
    double value;
  };
  std::vector<std::vector<Moved>> outgoing(comm.size());
  for (Index v = 0; v < std::ssize(vectors); ++v) {
    const SparseVector own = std::exchange(*vectors[v], {});
    // The last rank keeps what belongs to a wider matrix.
    for (Index i = 0; i < own.size(); ++i)
      outgoing[std::min(partition.owner(own.indices[i]), comm.size() - 1)].push_back(
          {v, own.indices[i], own.values[i]});
  }
  for (const Moved& entry : comm.alltoallv(outgoing)) vectors[entry.vector]->push_back(entry.index, entry.value);
}

void Journal::repartition(const Communicator& comm, const Partition& partition) {
  if (comm.size() == 1 || !is_kept_) return;
  std::vector<SparseVector*> vectors;
  for (auto& [key, record] : records_) {
    for (SparseVector& vector : record.spread) vectors.push_back(&vector);
  }
  redistribute(comm, vectors, partition);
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
