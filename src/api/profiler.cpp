#include <sys/resource.h>

#include <algorithm>

#include "core/profile.hpp"
#include "parallel/mpi/mpi_transport.hpp"
#include "spca/profile.hpp"

namespace spca {

Profiler::Profiler() : profile_(std::make_unique<Profile>()) {}
Profiler::~Profiler() = default;

RunProfile Profiler::so_far(MPI_Comm comm) const {
  profile_->catch_up();
  const Profile::ByStage own = profile_->by_stage();
  const Communicator ranks = mpi_communicator(comm);
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  RunProfile all{.peak_bytes = ranks.allreduce_max(1024 * static_cast<double>(usage.ru_maxrss))};
  for (const std::string& name : ranks.allgatherv(profile_->order())) {
    if (std::ranges::count(all.stages, name, &StageProfile::stage) > 0) continue;
    const Tallies spent = own.contains(name) ? own.at(name) : Tallies();
    Vector most{-spent.seconds, spent.seconds, spent.passes, spent.collectives};
    Vector sums{spent.seconds, spent.bytes_read, spent.bytes_sent};
    ranks.allreduce_max(most);
    ranks.allreduce_sum(sums);
    all.stages.push_back({name, -most[0], sums[0] / ranks.size(), most[1], most[2], most[3], sums[1], sums[2]});
  }
  // The work outside all stages comes last.
  std::rotate(all.stages.begin(), all.stages.begin() + 1, all.stages.end());
  return all;
}

}  // namespace spca
