#include "storage/moving.hpp"

#include <deque>

#include "storage/dense_storage.hpp"
#include "storage/genotype_storage.hpp"
#include "storage/sparse_storage.hpp"

namespace spca {
namespace {

bool holds_genotypes(const Storage& storage) { return dynamic_cast<const GenotypeStorage*>(&storage) != nullptr; }

std::shared_ptr<const Storage> moved_storage(const Dataset& data, const Partition& to) {
  const Storage& storage = *data.storage;
  const Communicator& all = data.comm;
  const auto move = [&](Index bytes_of_column, const std::function<void(Index, std::string_view)>& take) {
    move_columns(
        all, data.partition, to, bytes_of_column, [&](Index i) { return storage.exported(i); }, take);
  };
  if (holds_genotypes(storage)) {
    std::shared_ptr<GenotypeStorage> calls;
    all.agree([&] { calls = std::make_shared<GenotypeStorage>(storage.rows(), to.count()); });
    move(storage.rows() / 4, [&](Index j, std::string_view bytes) { calls->put_exported(j, bytes); });
    return calls;
  }
  if (storage.is_sparse()) {
    std::deque<Triplet> entries;
    SparseVector column;
    move(16 * all.allreduce_sum(storage.stored_values()) / data.variables(), [&](Index j, std::string_view bytes) {
      unpack(bytes, column);
      for (Index i = 0; i < column.size(); ++i)
        entries.push_back(
            {static_cast<std::int32_t>(column.indices[i]), static_cast<std::int32_t>(j), column.values[i]});
    });
    return std::make_shared<SparseStorage>(storage.rows(), to.count(), std::move(entries));
  }
  // Filling missing values may have widened some ranks' type.
  const auto type = static_cast<ElementType>(all.allreduce_max(static_cast<int>(storage.type())));
  std::shared_ptr<DenseStorage> dense;
  all.agree([&] { dense = std::make_shared<DenseStorage>(type, storage.rows(), to.count()); });
  Vector column;
  move(8 * storage.rows(), [&](Index j, std::string_view bytes) {
    unpack(bytes, column);
    visit_type(type, [&]<class T>(T /*zero*/) {
      std::ranges::transform(column, dense->column<T>(j), [](double value) { return static_cast<T>(value); });
    });
  });
  return dense;
}

}  // namespace

void move_columns(const Communicator& all, const Partition& from, const Partition& to, Index bytes_of_column,
                  const std::function<Bytes(Index)>& give, const std::function<void(Index, std::string_view)>& take) {
  // What a rank sends in a round, and about what it receives. So little stays in the cache.
  constexpr Index kRoundBytes = Index{1} << 20;
  const Indices wanted = all.allgatherv(Indices{to.first(), to.first() + to.count()});
  const Index copies = all.allreduce_sum(to.count()) / to.total();
  const Index step = std::max<Index>(kRoundBytes / (bytes_of_column + 32) / copies, 1);
  for (Index done = 0; done < from.largest_count(); done += step) {
    std::vector<std::vector<char>> outgoing(all.size());
    all.agree([&] {
      for (Index i = done; i < std::min(done + step, from.count()); ++i) {
        const Index variable = from.first() + i;
        const Bytes message = pack(variable, give(i));
        for (std::size_t rank = 0; rank < outgoing.size(); ++rank) {
          if (variable >= wanted[2 * rank] && variable < wanted[2 * rank + 1])
            outgoing[rank].insert(outgoing[rank].end(), message.begin(), message.end());
        }
      }
    });
    const std::vector<char> received = all.alltoallv(outgoing);
    all.agree([&] {
      Index variable = 0;
      Bytes bytes;
      for (Unpacker messages({received.data(), received.size()}); !messages.is_done();
           take(variable - to.first(), bytes))
        messages(variable, bytes);
    });
  }
}

Dataset moved(const Dataset& data, const Communicator& team, const Partition& to) {
  Dataset copy{.comm = team,
               .partition = to,
               .storage = moved_storage(data, to),
               .has_variable_names = data.has_variable_names,
               .sample_names = data.sample_names};
  if (!data.has_variable_names) return copy;
  copy.variable_names.resize(to.count());
  move_columns(
      data.comm, data.partition, to, 0, [&](Index i) { return data.variable_names[i]; },
      [&](Index j, std::string_view name) { copy.variable_names[j] = name; });
  return copy;
}

Index bytes_when_moved(const Communicator& all, const Storage& storage) {
  // A sparse entry takes this much on its way in.
  constexpr Index kEntryBytes = 28;
  return all.allreduce_sum(holds_genotypes(storage) ? storage.bytes()
                           : storage.is_sparse()    ? kEntryBytes * storage.stored_values()
                                                    : element_bytes(storage.type()) * storage.stored_values());
}

}  // namespace spca
