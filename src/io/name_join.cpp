#include "io/name_join.hpp"

#include <utility>

#include "parallel/partition.hpp"

namespace spca {
namespace {

struct PlacedName {
  std::string name;
  Index place = 0;

  void fields(auto& visit) { visit(name, place); }
};

/// The names that hash to this rank, with their places among all ranks' names, which ascend.
std::pair<Names, Indices> share_by_hash(const Communicator& comm, const Names& names, const Partition& owners) {
  PackedExchange<PlacedName> exchange(comm);
  for (Index i = 0; i < owners.count(); ++i) exchange.send_by_hash(names[i], {names[i], owners.first() + i});
  std::pair<Names, Indices> share;
  for (PlacedName& item : exchange.receive()) {
    share.first.push_back(std::move(item.name));
    share.second.push_back(item.place);
  }
  return share;
}

}  // namespace

NameIndex::NameIndex(const Names& names) : unpaired_(names.size()), next_repeat_(names.size()) {
  for (Index i = std::ssize(names) - 1; i >= 0; --i) next_repeat_[i] = std::exchange(unpaired_[names[i]], {i, i}).place;
}

Index NameIndex::first(std::string_view name) const {
  const auto found = unpaired_.find(name);
  return found == unpaired_.end() ? -1 : found->second.first;
}

NameMatch NameIndex::pair(std::string_view name) {
  const auto found = unpaired_.find(name);
  if (found == unpaired_.end()) return {};
  const NameMatch match = found->second;
  if (match.place >= 0) found->second.place = next_repeat_[match.place];
  return match;
}

std::vector<NameMatch> join_names(const Communicator& comm, const Names& wanted, const Names& listed) {
  std::vector<NameMatch> matches(wanted.size());
  if (comm.size() == 1) {
    NameIndex index(listed);
    std::ranges::transform(wanted, matches.begin(), [&](const std::string& name) { return index.pair(name); });
    return matches;
  }
  const Partition askers = Partition::from_counts(comm, std::ssize(wanted));
  const auto [asked, asked_at] = share_by_hash(comm, wanted, askers);
  const auto [offered, offered_at] = share_by_hash(comm, listed, Partition::from_counts(comm, std::ssize(listed)));
  struct Answer {
    Index asked_at;
    NameMatch match;
  };
  std::vector<std::vector<Answer>> answers(comm.size());
  NameIndex index(offered);
  for (std::size_t i = 0; i < asked.size(); ++i) {
    NameMatch match = index.pair(asked[i]);
    if (match.place >= 0) match.place = offered_at[match.place];
    if (match.first >= 0) match.first = offered_at[match.first];
    answers[askers.owner(asked_at[i])].push_back({asked_at[i], match});
  }
  for (const Answer& answer : comm.alltoallv(answers)) matches[answer.asked_at - askers.first()] = answer.match;
  return matches;
}

Names gather_names(const Communicator& comm, const Names& own) {
  Names all;
  comm.gather_in_turn(own, [&](const Names& names) { all.insert(all.end(), names.begin(), names.end()); });
  return all;
}

}  // namespace spca
