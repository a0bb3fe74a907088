#pragma once

#include <functional>
#include <span>
#include <string>

#include "kernels/element_type.hpp"
#include "parallel/partition.hpp"

namespace spca {

/// A samples × variables matrix that is to be stored by rows, from `offset` in a file.
struct DenseOutput {
  Index offset;
  ElementType type;
  Index samples;
  Partition partition;
  std::function<void(Index variable, std::span<double> out)> source;  ///< Called for this rank's variables.
};

/// Writes into a file that rank 0 has made. A rank that cannot reach the file, as when it is on a disk of rank 0's
/// node, sends its columns to rank 0. Messages speak of `shown_name`. Collective.
void write_dense(const Communicator& comm, const DenseOutput& matrix, const std::string& path,
                 const std::string& shown_name);

}  // namespace spca
