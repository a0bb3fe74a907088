// Whether a variable stays depends on all those before it, but its correlations do not. So every rank first finds its
// own variables' linked predecessors, and then the ranks take turns to decide, which is quick.
#include "recipe/pruning.hpp"

#include <set>

#include "core/checks.hpp"
#include "core/ties.hpp"

namespace spca {
namespace {

/// For each of this rank's variables, the first on its chromosome.
Indices chromosome_starts(const Dataset& data, const Names& chromosomes) {
  Names names;
  Indices starts;
  for (std::size_t j = 0; j < chromosomes.size(); ++j) {
    if (j > 0 && chromosomes[j] == chromosomes[j - 1]) continue;
    names.push_back(chromosomes[j]);
    starts.push_back(data.partition.first() + static_cast<Index>(j));
  }
  names = data.comm.concatenate(names);
  starts = data.comm.concatenate(starts);
  Indices firsts{0};
  std::set<std::string> seen;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (i > 0 && names[i] == names[i - 1]) continue;
    if (!seen.insert(names[i]).second)
      refuse("`prune` needs each chromosome's variants together, and those of {} are split; sort them by position",
             names[i]);
    firsts.push_back(starts[i]);
  }
  Indices own = index_range(data.partition.count(), data.partition.first());
  for (Index& variable : own) variable = *std::prev(std::ranges::upper_bound(firsts, variable));
  return own;
}

/// Gives each rank what `part_of` makes of the variables in the window before its first, from the ranks that own them.
template <class T>
std::vector<T> from_window_before(const Dataset& data, Index window,
                                  const std::function<std::vector<T>(IndexSpan)>& part_of) {
  const Partition& partition = data.partition;
  std::vector<std::vector<T>> outgoing(data.comm.size());
  for (int rank = data.comm.rank() + 1; rank < data.comm.size(); ++rank) {
    const Index from = std::max<Index>(partition.start_of(rank) - window - partition.first(), 0);
    if (from < partition.count() && partition.start_of(rank + 1) > partition.start_of(rank))
      outgoing[rank] = part_of(index_range(partition.count() - from, from));
  }
  return data.comm.exchange(outgoing);
}

/// For each of this rank's variables, how far before it each linked one lies.
std::vector<std::vector<std::int32_t>> find_links(const Dataset& data, const Indices& starts, double limit,
                                                  Index window) {
  constexpr Index kColumnsAtOnce = 64;
  const Storage& storage = *data.storage;
  const Index size = storage.bundled_bytes();
  const auto norms_of = [&](IndexSpan columns) {
    Vector norms;
    for (const Index j : columns) norms.push_back(storage.moments(j).deviation);
    return norms;
  };
  // The window before the current columns, and then those.
  Vector norms = from_window_before<double>(data, window, norms_of);
  const std::vector<char> received = from_window_before<char>(data, window, [&](IndexSpan columns) {
    const Bytes bytes = storage.bundle(columns);
    return std::vector<char>(bytes.begin(), bytes.end());
  });
  Bytes held(received.begin(), received.end());
  std::vector<std::vector<std::int32_t>> links(storage.columns());
  data.comm.agree([&] {
    for (Index first = 0; first < storage.columns(); first += kColumnsAtOnce) {
      const Indices columns = index_range(std::min(kColumnsAtOnce, storage.columns() - first), first);
      const Index before = std::ssize(norms);
      held += storage.bundle(columns);
      std::ranges::copy(norms_of(columns), std::back_inserter(norms));
      const auto is_in_window = [&](Index i, Index j) {
        const Index distance = before + j - i;
        return distance > 0 && distance <= std::min(window, data.partition.first() + first + j - starts[first + j]);
      };
      const Matrix products = storage.bundle_products(held, std::string_view(held).substr(before * size), is_in_window);
      for (Index j = 0; j < products.columns(); ++j) {
        for (Index i = 0; i < products.rows(); ++i) {
          if (is_in_window(i, j) && norms[i] > 0 && norms[before + j] > 0 &&
              square(products(i, j) / norms[i] / norms[before + j]) > limit + kTieTolerance)
            links[first + j].push_back(static_cast<std::int32_t>(before + j - i));
        }
      }
      const Index passed = std::max<Index>(std::ssize(norms) - window, 0);
      held.erase(0, passed * size);
      norms.erase(norms.begin(), norms.begin() + passed);
    }
  });
  return links;
}

}  // namespace

Indices pruned_columns(const Dataset& data, const Names& chromosomes, double limit, Index window) {
  const std::vector<std::vector<std::int32_t>> links =
      find_links(data, chromosome_starts(data, chromosomes), limit, window);
  Indices kept;
  // Of the last variables so far.
  std::vector<char> stays;
  for (int rank = 0; rank < data.comm.size(); ++rank) {
    for (Index j = 0; rank == data.comm.rank() && j < std::ssize(links); ++j) {
      stays.push_back(
          std::ranges::none_of(links[j], [&](Index distance) { return stays[stays.size() - distance] != 0; }));
      if (stays.back() != 0) kept.push_back(j);
    }
    stays.erase(stays.begin(), stays.end() - std::min(window, std::ssize(stays)));
    data.comm.broadcast(stays, rank);
  }
  return kept;
}

}  // namespace spca
