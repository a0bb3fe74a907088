#pragma once

#include <functional>

#include "io/streams/scratch_file.hpp"
#include "storage/sparse_storage.hpp"

namespace spca {

/// Lists of entries, one for each of a rank's blocks. They move to a scratch file when they outgrow their memory.
class BlockStore {
 public:
  BlockStore(Index blocks, Index held_bytes, std::shared_ptr<ScratchFile> file)
      : lists_(blocks), most_held_(held_bytes / static_cast<Index>(sizeof(Triplet))), file_(std::move(file)) {}

  void add(Index block, const Triplet& entry) {
    lists_[block].held.push_back(entry);
    if (++held_ > most_held_) spill();
  }
  /// Call it after the last `add`. A store that has used the file then holds nothing in memory.
  void finish();

  /// In the order in which they were added.
  void read(Index block, std::vector<Triplet>& entries) const;
  /// The same, a run at a time.
  void for_each_run(Index block, const std::function<void(std::span<const Triplet>)>& visit) const;
  /// There must be no more than before.
  void replace(Index block, std::span<const Triplet> entries);

 private:
  struct Extent {
    Index offset;  ///< In bytes.
    Index count;
  };
  struct List {
    std::vector<Extent> written;
    std::vector<Triplet> held;
  };

  void spill();

  std::vector<List> lists_;
  Index most_held_;
  Index held_ = 0;
  bool has_spilled_ = false;
  std::shared_ptr<ScratchFile> file_;
};

}  // namespace spca
