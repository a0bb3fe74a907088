#pragma once

#include <optional>

#include "parallel/journal.hpp"
#include "spca/settings.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// What a checkpoint belongs to: a "name=value" line for the command, the data and each option that is set.
using RunIdentity = Names;

/// The same on any number of ranks. It reads the whole matrix. Collective.
RunIdentity identify_run(const std::string& command, const Dataset& data, const Settings& settings);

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
