#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <optional>

#include "core/bytes.hpp"
#include "linalg/linear_algebra.hpp"

namespace spca {

enum class EigenRange { top, all };

/// What a back end gives a Communicator: the messages between ranks, and an eigensolver that they share. As it stands,
/// it is one rank, which needs no library. All but the accessors, `send` and `receive` are collective.
class Transport {
 public:
  enum class Reduction { sum, least, largest };

  virtual ~Transport() = default;

  virtual int rank() const { return 0; }
  virtual int size() const { return 1; }
  virtual int ranks_on_node() const { return 1; }

  /// The ranks that give the same number, in their order.
  virtual std::shared_ptr<const Transport> split(int /*team*/) const { return std::make_shared<const Transport>(); }

  virtual void allreduce(std::span<double> /*values*/, Reduction /*reduction*/) const {}
  virtual void allreduce(std::span<Index> /*values*/, Reduction /*reduction*/) const {}
  virtual void exscan_sum(std::span<Index> values) const { std::ranges::fill(values, 0); }
  virtual void allreduce_largest(std::span<double> /*lists*/, Index /*length*/) const {}
  virtual void bcast(void* /*data*/, std::size_t /*bytes*/, int /*from*/) const {}
  virtual std::vector<Bytes> allgatherv(const Bytes& mine) const { return {mine}; }
  /// Rank r has the columns from starts[r] up to starts[r + 1], as in the next. They become the sums over all ranks.
  virtual void reduce_scatter_sum(double* /*columns*/, Index /*rows*/, IndexSpan /*starts*/) const {}
  virtual void allgather_columns(void* /*columns*/, Index /*column_bytes*/, IndexSpan /*starts*/) const {}
  /// On rank 0, the ranks' bytes one after another. All know their `counts`.
  virtual Bytes gatherv(std::string_view mine, const std::vector<int>& /*counts*/) const { return Bytes(mine); }
  /// Sends the next counts[r] items to each rank r. `make_room` is told how many arrive, and says where they go.
  virtual void alltoallv(const void* items, const std::vector<int>& counts, int item_bytes,
                         const std::function<void*(Index)>& make_room) const {
    std::copy_n(static_cast<const char*>(items), Index{counts[0]} * item_bytes,
                static_cast<char*>(make_room(counts[0])));
  }
  virtual void send(int /*to*/, const Bytes& /*bytes*/) const { throw std::logic_error("there is no other rank"); }
  virtual Bytes receive(int /*from*/) const { throw std::logic_error("there is no other rank"); }

  /// Eigenpairs of a symmetric matrix that every rank holds. Nothing if there is no such solver, or if it failed.
  virtual std::optional<Spectrum> shared_spectrum(const Matrix& /*a*/, EigenRange /*range*/) const { return {}; }
};

}  // namespace spca
