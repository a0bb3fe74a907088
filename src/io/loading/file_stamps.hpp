#pragma once

#include "io/origin.hpp"

namespace spca {

/// The sizes, times and identities of all the files that some inputs reach, as rank 0 sees them.
class FileStamps {
 public:
  /// Collective, as are the members.
  FileStamps(const Communicator& comm, const Names& inputs);

  /// Refuses files that have been written, replaced or removed since.
  void require_unchanged() const;

  /// Makes the data's stream, and its loading, do that before and after they read.
  void guard(Dataset& data) const;

 private:
  Communicator comm_;
  std::shared_ptr<std::vector<std::pair<std::string, Indices>>> stamps_;
};

}  // namespace spca
