#include <gtest/gtest.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdio>
#include <ctime>

#include "core/stopwatch.hpp"
#include "core/threads.hpp"
#include "parallel/mpi/mpi_transport.hpp"
#include "session/mpi_session.hpp"
#include "support/fixtures.hpp"

spca::Communicator spca::test::world() {
  static const Communicator ranks = mpi_communicator(MPI_COMM_WORLD);
  return ranks;
}

const char* spca::test::shared_eigensolver() { return "scalapack"; }

// Open MPI yields while it waits. Beside busy processes that hands them a whole time slice for each message, whereas
// the scheduler favours a rank that has slept.
extern "C" int sched_yield() noexcept {
  // A yield that takes this long has gone to another program.
  constexpr double kSlowSeconds = 1e-3;
  constexpr int kSleepsAfterSlowYield = 1000;
  static thread_local int sleeps_left = 0;
  if (sleeps_left > 0) {
    --sleeps_left;
    const timespec moment{0, 1000};
    return nanosleep(&moment, nullptr);
  }
  const spca::Stopwatch clock;
  syscall(SYS_sched_yield);
  if (clock.seconds() > kSlowSeconds) sleeps_left = kSleepsAfterSlowYield;
  return 0;
}

namespace {

/// A rank that leaves a test early would leave the others waiting, so a fatal failure ends the job.
class RankListener : public testing::EmptyTestEventListener {
 public:
  explicit RankListener(const spca::MpiSession& session) : session_(session) {}

  void OnTestPartResult(const testing::TestPartResult& result) override {
    if (!result.failed()) return;
    if (!session_.is_root()) {
      std::printf("rank %d, %s:%d: %s\n", session_.rank(), result.file_name(), result.line_number(), result.summary());
    }
    std::fflush(stdout);
    if (result.fatally_failed() && session_.size() > 1) session_.abort(1);
  }

 private:
  const spca::MpiSession& session_;
};

}  // namespace

int main(int argc, char** argv) {
  const spca::MpiSession session(argc, argv);
  spca::set_blas_threads(1);
  testing::InitGoogleTest(&argc, argv);
  testing::TestEventListeners& listeners = testing::UnitTest::GetInstance()->listeners();
  if (!session.is_root()) delete listeners.Release(listeners.default_result_printer());
  listeners.Append(new RankListener(session));
  return spca::test::world().allreduce_or(RUN_ALL_TESTS() != 0) ? 1 : 0;
}
