#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <optional>

#include "core/bytes.hpp"
#include "linalg/linear_algebra.hpp"

namespace spca {

enum class EigenRange { top, all };

/// Of a CyclicLayout.
struct CyclicShape {
  int order;
  int block;
  int holders;
};

/// What a back end gives a Communicator: the messages between ranks, and the solvers that they share. As it stands,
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

  /// The eigenvalues of a symmetric CyclicMatrix, as rank 0 has them, and this rank's columns of the vectors. Some rank
  /// gets no values if there is no such solver, or if it failed.
  virtual Spectrum cyclic_spectrum(const CyclicShape& /*shape*/, const Matrix& /*own*/, EigenRange /*range*/) const {
    return {};
  }
  /// Overwrites the upper triangle of a matrix of several holders with its Cholesky factor. Some rank gets false if
  /// there is none.
  virtual bool cyclic_cholesky(const CyclicShape& /*shape*/, Matrix& /*own*/) const {
    throw std::logic_error("there is no other rank");
  }
};

}  // namespace spca
