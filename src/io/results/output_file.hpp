#pragma once

#include <functional>
#include <optional>

#include "io/hdf5/writer.hpp"
#include "io/results/atomic_file.hpp"
#include "recipe/scorer.hpp"
#include "spca/core/sparse_vector.hpp"

namespace spca {

template <class T>
inline constexpr h5::Writer::Type kStoredAs = std::is_same_v<T, double>  ? h5::Writer::Type::float64
                                              : std::is_same_v<T, Index> ? h5::Writer::Type::int64
                                                                         : h5::Writer::Type::text;

/// An HDF5 file that all ranks write together, and that appears only on commit. Rank 0 makes every HDF5 call, taking
/// one rank's share at a time; a dense matrix goes from each rank straight to its place in the file, if it can.
class OutputFile {
 public:
  /// Writes column `variable` of a matrix, as doubles.
  using ColumnSource = std::function<void(Index variable, std::span<double> out)>;

  OutputFile(const Communicator& comm, std::string path, const std::string& format, Index version = 1);

  void on_root(const std::function<void(h5::Writer&)>& write);

  /// The ranks' lists, joined in rank order.
  template <class T>
  void put_joined(const std::string& name, const std::vector<T>& mine, h5::Writer::Type type = kStoredAs<T>) {
    const Index total = comm_.allreduce_sum(std::ssize(mine));
    on_root([&](h5::Writer& writer) { writer.create(name, type, {total}); });
    Index written = 0;
    comm_.gather_in_turn(mine, [&](const std::vector<T>& piece) {
      writer_->write(name, {{written}, {std::ssize(piece)}}, piece);
      written += std::ssize(piece);
    });
  }
  /// `variable_names` and `sample_names`, where there are any.
  void put_names(const Names& own_variables, const Names& samples);

  /// One row for each distributed vector; zeros take no space.
  void put_sparse_rows(const std::string& name, const std::vector<SparseVector>& rows, Index variables);

  /// samples × variables. `source` is called during commit, for this rank's variables. At most one to a file.
  void put_dense(const std::string& name, ElementType type, Index samples, const Partition& partition,
                 ColumnSource source);

  /// Scores a stream into the dataset `scores`.
  void put_scores(const PendingScores& pending);

  void commit();

 private:
  Communicator comm_;
  std::string path_;
  std::optional<AtomicFile> file_;
  std::optional<h5::Writer> writer_;
  std::function<void()> write_dense_;
};

}  // namespace spca
