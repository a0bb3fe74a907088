#pragma once

#include <functional>
#include <span>
#include <string>

#include "io/results/atomic_file.hpp"
#include "kernels/element_type.hpp"
#include "parallel/partition.hpp"
#include "recipe/scorer.hpp"

namespace spca {

/// A samples × variables matrix that is to be stored by rows, from `offset` in a file.
struct DenseOutput {
  Index offset;
  ElementType type;
  Index samples;
  Partition partition;
  std::function<void(Index variable, std::span<double> out)> source;  ///< Called for this rank's variables.
};

/// A file that rank 0 has made, into which each rank writes its own values. A rank that cannot reach it, as when it is
/// on a disk of rank 0's node, sends them to rank 0. Its members are collective.
class SharedFile {
 public:
  /// Messages speak of `shown_name`.
  SharedFile(Communicator comm, const std::string& path, const std::string& shown_name);

  void write(const DenseOutput& matrix) const;
  /// Scores the stream into a samples × loadings matrix that is stored by rows, from `offset`.
  void write(const PendingScores& pending, Index offset) const;
  void flush() const;

 private:
  Communicator comm_;
  std::optional<FileWriter> file_;
};

}  // namespace spca
