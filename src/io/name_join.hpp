#pragma once

#include <unordered_map>

#include "core/text.hpp"
#include "parallel/communicator.hpp"

// Lists of names are matched by a hash join: on one rank by a NameIndex, and over all ranks by first sending each name
// to the rank that its hash picks. The k-th repeat of a name in one list pairs with its k-th repeat in the other.
namespace spca {

/// What a list has for a name. Places are −1 where there is none.
struct NameMatch {
  Index place = -1;  ///< Of its partner.
  Index first = -1;  ///< Of the first that has this name, paired or not.
};

/// The hash table over a list, which must outlive it.
class NameIndex {
 public:
  explicit NameIndex(const Names& names);

  bool has_repeats() const { return unpaired_.size() < next_repeat_.size(); }
  bool contains(std::string_view name) const { return unpaired_.contains(name); }
  /// −1 if the list lacks it.
  Index first(std::string_view name) const;
  /// The next place with the same name, or −1.
  Index next_repeat(Index place) const { return next_repeat_[place]; }
  /// Uses up the partner that it gives.
  NameMatch pair(std::string_view name);

 private:
  std::unordered_map<std::string_view, NameMatch> unpaired_;
  Indices next_repeat_;
};

/// An alltoallv of items that differ in size.
template <class Item>
class PackedExchange {
 public:
  explicit PackedExchange(const Communicator& comm) : comm_(comm), outgoing_(comm.size()), counts_(comm.size()) {}

  void send(int rank, const Item& item) {
    const Bytes bytes = pack(item);
    outgoing_[rank].insert(outgoing_[rank].end(), bytes.begin(), bytes.end());
    ++counts_[rank];
  }
  /// To the one rank that gets all items with this key.
  void send_by_hash(std::string_view key, const Item& item) {
    send(static_cast<int>(std::hash<std::string_view>()(key) % outgoing_.size()), item);
  }

  /// What this rank was sent, in order of rank and then of sending. Collective; call it once.
  std::vector<Item> receive() {
    comm_.allreduce_sum(counts_);
    const std::vector<char> received = comm_.alltoallv(outgoing_);
    outgoing_.clear();
    Unpacker unpacker({received.data(), received.size()});
    std::vector<Item> items(counts_[comm_.rank()]);
    for (Item& item : items) unpacker(item);
    return items;
  }

 private:
  const Communicator& comm_;
  std::vector<std::vector<char>> outgoing_;
  Indices counts_;
};

/// For each of this rank's `wanted`, what all ranks' `listed`, in rank order, have for it. Collective.
std::vector<NameMatch> join_names(const Communicator& comm, const Names& wanted, const Names& listed);

/// All ranks' names in rank order, on rank 0. Collective.
Names gather_names(const Communicator& comm, const Names& own);

}  // namespace spca
