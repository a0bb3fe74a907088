#pragma once

#include <mpi.h>

#include <memory>
#include <string>
#include <vector>

namespace spca {

class Profile;

/// What a stage took, without the stages inside it.
struct StageProfile {
  std::string stage;
  double least_seconds = 0;  ///< Over the ranks, as are the next two.
  double mean_seconds = 0;
  double most_seconds = 0;
  double passes = 0;       ///< Over the matrix or the file.
  double collectives = 0;  ///< That a rank took part in.
  double bytes_read = 0;   ///< By all the ranks together, as is the next.
  double bytes_sent = 0;
};

struct RunProfile {
  std::vector<StageProfile> stages;
  double peak_bytes = 0;  ///< The most memory that any rank's process has held.
};

/// Measures what spca does in this thread while it lives. Stages and their names may change between releases.
class Profiler {
 public:
  Profiler();
  ~Profiler();
  Profiler(const Profiler&) = delete;
  Profiler& operator=(const Profiler&) = delete;

  /// Collective.
  RunProfile so_far(MPI_Comm comm) const;

 private:
  std::unique_ptr<Profile> profile_;
};

}  // namespace spca
