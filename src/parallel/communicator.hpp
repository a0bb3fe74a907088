#pragma once

#include <functional>
#include <iterator>
#include <memory>
#include <span>
#include <vector>

#include "core/bytes.hpp"
#include "core/matrix.hpp"
#include "parallel/transport.hpp"

namespace spca {

/// Something that any rank may ask for at any time, and that all ranks then do together.
class Interrupter {
 public:
  virtual ~Interrupter() = default;
  /// By this rank alone.
  virtual bool is_wanted() = 0;
  /// Collective; it may throw.
  virtual void interrupt() = 0;
};

/// The ranks of a run. Every member but the accessors is collective.
class Communicator {
 public:
  /// This process alone.
  Communicator();
  explicit Communicator(std::shared_ptr<const Transport> transport);

  int rank() const { return rank_; }
  int size() const { return size_; }
  bool is_root() const { return rank_ == 0; }
  const Transport& transport() const { return *transport_; }

  /// For this communicator and its copies. The request rides on the sums and maxima of doubles, so it costs no message.
  void set_interrupter(Interrupter* interrupter) const { *interrupter_ = interrupter; }
  bool has_interrupter() const { return *interrupter_ != nullptr; }

  void allreduce_sum(std::span<double> values) const;
  void allreduce_sum(std::span<Index> values) const;
  void allreduce_max(std::span<double> values) const;
  double allreduce_sum(double value) const;
  Index allreduce_sum(Index value) const;
  double allreduce_max(double value) const;
  Index allreduce_min(Index value) const;
  bool allreduce_or(bool value) const { return allreduce_sum(Index{value}) > 0; }
  /// Replaces each value by its sum over the lower ranks.
  void exscan_sum(std::span<Index> values) const { transport_->exscan_sum(values); }
  /// `lists` holds descending lists of `length` values; each becomes the largest `length` of all ranks' lists.
  /// They are merged pairwise, so no rank receives a list from every other.
  void allreduce_largest(std::span<double> lists, Index length) const { transport_->allreduce_largest(lists, length); }

  /// Rank r has filled the columns from starts[r] up to starts[r + 1], and gets all the others.
  void allgather_columns(Matrix& columns, IndexSpan starts) const {
    transport_->allgather_columns(columns.data(), columns.rows() * Index{sizeof(double)}, starts);
  }

  /// One message, whose size all ranks know.
  void bcast_values(std::span<double> values) const { transport_->bcast(values.data(), values.size_bytes(), 0); }

  template <class T>
  void bcast(T& value, int from = 0) const {
    if (size_ == 1) return;
    if constexpr (Plain<T>) {
      transport_->bcast(&value, sizeof value, from);
    } else {
      Bytes bytes = rank_ == from ? pack(value) : Bytes();
      std::size_t count = bytes.size();
      bcast(count, from);
      bytes.resize(count);
      transport_->bcast(bytes.data(), count, from);
      if (rank_ != from) unpack(bytes, value);
    }
  }

  /// Runs `compute` on rank 0 and gives everyone its result.
  template <class Compute>
  auto from_root(Compute&& compute) const {
    decltype(compute()) result{};
    if (is_root()) result = compute();
    bcast(result);
    return result;
  }

  /// All ranks' items in rank order, on every rank. For short lists.
  template <class T>
  std::vector<T> allgatherv(const std::vector<T>& mine) const {
    if (size_ == 1) return mine;
    std::vector<T> all;
    for (const Bytes& bytes : transport_->allgatherv(pack(mine))) {
      std::vector<T> piece;
      unpack(bytes, piece);
      std::move(piece.begin(), piece.end(), std::back_inserter(all));
    }
    return all;
  }

  /// Rank 0 runs `use` on each rank's value in turn, and holds a few megabytes of them at a time. Errors are agreed.
  template <class T, class Use>
  void gather_in_turn(const T& mine, Use&& use) const {
    gather_bytes(pack(mine), [&](const Bytes& bytes) {
      T piece{};
      unpack(bytes, piece);
      use(piece);
    });
  }

  /// Rank 0 runs `produce(send)`, where send(rank, piece) makes that rank run `consume(piece)`. Errors are agreed.
  template <class T, class Produce, class Consume>
  void scatter_in_turn(Produce&& produce, Consume&& consume) const {
    const auto produce_bytes = [&](const SendBytes& send) {
      produce([&](int to, const T& piece) { to == 0 ? consume(piece) : send(to, pack(piece)); });
    };
    scatter_bytes(produce_bytes, [&](const Bytes& bytes) {
      T piece{};
      unpack(bytes, piece);
      consume(piece);
    });
  }

  /// outgoing[r] goes to rank r. Returns what this rank was sent, in rank order.
  template <Plain T>
  std::vector<T> alltoallv(const std::vector<std::vector<T>>& outgoing) const {
    std::vector<T> sent;
    std::vector<int> counts;
    for (const std::vector<T>& piece : outgoing) {
      sent.insert(sent.end(), piece.begin(), piece.end());
      counts.push_back(static_cast<int>(piece.size()));
    }
    if (size_ == 1) return sent;
    std::vector<T> received;
    transport_->alltoallv(sent.data(), counts, sizeof(T), [&](Index count) -> void* {
      received.resize(count);
      return received.data();
    });
    return received;
  }

  /// Whether every rank has rank 0's value, bit for bit. It is for assertions.
  template <class T>
  bool holds_alike(const T& value) const {
    return from_root([&] { return pack(value); }) == pack(value);
  }

  /// Those that share this rank's memory, itself included.
  int ranks_on_node() const { return transport_->ranks_on_node(); }

  /// Runs `work`, which must not communicate. If it throws on any rank, all throw the lowest such rank's error.
  void agree(const std::function<void()>& work) const;
  /// The same, for work that rank 0 does alone.
  void agree_on_root(const std::function<void()>& work) const;

 private:
  using SendBytes = std::function<void(int to, const Bytes&)>;
  using Reduction = Transport::Reduction;

  void scatter_bytes(const std::function<void(const SendBytes&)>& produce,
                     const std::function<void(const Bytes&)>& consume) const;
  void allreduce_and_poll(std::span<double> values, Reduction reduction) const;
  void gather_bytes(const Bytes& mine, const std::function<void(const Bytes&)>& use) const;

  std::shared_ptr<const Transport> transport_;
  int rank_ = 0;
  int size_ = 1;
  std::shared_ptr<Interrupter*> interrupter_ = std::make_shared<Interrupter*>();
};

}  // namespace spca
