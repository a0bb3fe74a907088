#pragma once

#include <mpi.h>

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "spca/core/errors.hpp"
#include "spca/core/version.hpp"
#include "spca/methods/options.hpp"
#include "spca/run_settings.hpp"

// The library. The caller starts and ends MPI. Every function but the accessors is collective, takes the same options
// on every rank, and throws the errors of errors.hpp on all ranks together.
namespace spca {

struct Dataset;

/// A samples × variables matrix, of which each rank holds a block of variables, in rank order. It talks on a
/// duplicate of the caller's communicator. Copies share the values.
class Data {
 public:
  /// Copies this rank's columns, which lie one after another in `values`. A rank may have none. `names` has one for
  /// each of them, or is empty on every rank.
  static Data from_columns(MPI_Comm comm, std::span<const double> values, Index samples,
                           std::vector<std::string> names = {});
  /// Reads a file of any format that the program reads.
  static Data read(MPI_Comm comm, const std::string& path, const ReadOptions& options = {});

  Index samples() const;
  Index variables() const;
  /// This rank has the variables from first_variable() on.
  Index first_variable() const;
  Index own_variables() const;
  /// Of one of this rank's variables; its index if it has no name.
  std::string name_of(Index variable) const;

 private:
  friend Result fit(const Data& data, const FitOptions& options, const RunSettings& settings);
  friend Result path(const Data& data, const FitOptions& options, const RunSettings& settings);
  explicit Data(std::shared_ptr<const Dataset> dataset) : dataset_(std::move(dataset)) {}

  std::shared_ptr<const Dataset> dataset_;
};

/// Sparse components.
Result fit(const Data& data, const FitOptions& options, const RunSettings& settings = {});

/// The first component at each cardinality from 1 to options.cardinality[0].
Result path(const Data& data, const FitOptions& options, const RunSettings& settings = {});

}  // namespace spca
