#pragma once

#include <optional>

#include "parallel/journal.hpp"
#include "recipe/covariates.hpp"
#include "recipe/passes.hpp"
#include "spca/settings.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// What a checkpoint belongs to: a "name=value" line for the command, the data and each option that is set.
using RunIdentity = Names;

/// The same on any number of ranks. Unless the data is streamed by `route`, it reads the whole matrix. Collective.
RunIdentity identify_run(const std::string& command, const Dataset& data, const Settings& settings,
                         const Design& design = {}, const Bytes& constraints = {}, std::optional<Route> route = {});

/// The route that a saved run took, which one that resumes it must take too; nothing if there is no file. Collective.
std::optional<Route> saved_route(const Communicator& comm, const std::string& path);

/// For streamed data, in place of a hash in the identity: refuses values that differ from the saved run's. It makes a
/// pass unless `stamp` is not empty, and is the one that they were last hashed under. Collective.
void require_same_values(const Passes& passes, const std::string& stamp, const std::string& path);

struct SavedRun {
  double seconds = 0;  ///< Spent so far.
  Journal::Records records;
};

/// Replaces the file atomically. Collective.
void write_checkpoint(const Communicator& comm, const std::string& path, const RunIdentity& identity, double seconds,
                      const Journal::Records& records);

/// Nothing if there is no such file. Refuses one that is damaged, or that belongs to another run. Collective.
std::optional<SavedRun> read_checkpoint(const Communicator& comm, const std::string& path, const RunIdentity& identity,
                                        const Partition& partition);

}  // namespace spca
