#pragma once

#include <functional>
#include <optional>
#include <span>

#include "core/bytes.hpp"
#include "linalg/linear_algebra.hpp"

namespace spca {

enum class EigenRange { top, all };

/// What a back end gives a Communicator: the messages between ranks, and an eigensolver that they share.
/// All but the accessors, `send` and `receive` are collective.
class Transport {
 public:
  enum class Reduction { sum, least, largest };

  virtual ~Transport() = default;

  virtual int rank() const = 0;
  virtual int size() const = 0;
  virtual int ranks_on_node() const = 0;

  virtual void allreduce(std::span<double> values, Reduction reduction) const = 0;
  virtual void allreduce(std::span<Index> values, Reduction reduction) const = 0;
  virtual void exscan_sum(std::span<Index> values) const = 0;
  virtual void allreduce_largest(std::span<double> lists, Index length) const = 0;
  virtual void bcast(void* data, std::size_t bytes, int from) const = 0;
  virtual std::vector<Bytes> allgatherv(const Bytes& mine) const = 0;
  /// Sends the next counts[r] items to each rank r. `make_room` is told how many arrive, and says where they go.
  virtual void alltoallv(const void* items, const std::vector<int>& counts, int item_bytes,
                         const std::function<void*(Index)>& make_room) const = 0;
  virtual void send(int to, const Bytes& bytes) const = 0;
  virtual Bytes receive(int from) const = 0;

  /// Eigenpairs of a symmetric matrix that every rank holds. Nothing if there is no such solver, or if it failed.
  virtual std::optional<Spectrum> shared_spectrum(const Matrix& a, EigenRange range) const = 0;
};

}  // namespace spca
