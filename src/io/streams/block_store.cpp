#include "io/streams/block_store.hpp"

#include <algorithm>

namespace spca {

void BlockStore::spill() {
  has_spilled_ = true;
  for (List& list : lists_) {
    const Index count = std::ssize(list.held);
    if (count > 0) list.written.push_back({file_->append(std::as_bytes(std::span(list.held))), count});
    // A list keeps its room only while that is near its share, since the next entries may all go to others.
    if (static_cast<Index>(list.held.capacity()) > 4 * most_held_ / std::ssize(lists_))
      list.held = std::vector<Triplet>();
    list.held.clear();
  }
  held_ = 0;
}

void BlockStore::finish() {
  if (!has_spilled_) return;
  spill();
  for (List& list : lists_) list.held = std::vector<Triplet>();
}

void BlockStore::for_each_run(Index block, const std::function<void(std::span<const Triplet>)>& visit) const {
  // At 16 bytes each, a run stays in the second-level cache.
  constexpr Index kLongestRun = Index{1} << 13;
  if (!has_spilled_) return visit(lists_[block].held);
  std::vector<Triplet> buffer(kLongestRun);
  for (const Extent& extent : lists_[block].written) {
    for (Index done = 0; done < extent.count; done += kLongestRun) {
      const auto run = std::span(buffer).first(std::min(kLongestRun, extent.count - done));
      file_->read(extent.offset + done * Index{sizeof(Triplet)}, std::as_writable_bytes(run));
      visit(run);
    }
  }
}

void BlockStore::read(Index block, std::vector<Triplet>& entries) const {
  entries.clear();
  for_each_run(block, [&](std::span<const Triplet> run) { entries.insert(entries.end(), run.begin(), run.end()); });
}

void BlockStore::replace(Index block, std::span<const Triplet> entries) {
  if (!has_spilled_) return lists_[block].held.assign(entries.begin(), entries.end());
  for (Extent& extent : lists_[block].written) {
    extent.count = std::min(extent.count, std::ssize(entries));
    file_->write(extent.offset, std::as_bytes(entries.first(extent.count)));
    entries = entries.subspan(extent.count);
  }
}

}  // namespace spca
