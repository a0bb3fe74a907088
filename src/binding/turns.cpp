#include "binding/turns.hpp"

#include <pthread.h>

#include <atomic>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <spca/process.hpp>

namespace spca::binding {
namespace {

struct Turns {
  std::mutex mutex;
  std::condition_variable changed;
  std::atomic<int> forks = 0;  ///< That are waiting.
  int calls = 0;
  int working = 0;  ///< The calls that are not waiting for a fork.
  bool has_files = false;
  int blas_threads_before = 0;
};

/// Never destroyed, since a cancelled call may outlive the interpreter.
Turns& turns() {
  static auto* const all = new Turns;
  return *all;
}

thread_local int own_calls = 0;

}  // namespace

Call::Call(bool uses_files, int blas_threads) : uses_files_(uses_files) {
  Turns& all = turns();
  std::unique_lock lock(all.mutex);
  all.changed.wait(lock, [&] { return all.forks == 0 && !(uses_files && all.has_files); });
  all.has_files |= uses_files;
  if (all.calls++ == 0) all.blas_threads_before = process::blas_threads();
  if (blas_threads > 0) process::set_blas_threads(blas_threads);
  ++all.working;
  ++own_calls;
}

Call::~Call() {
  Turns& all = turns();
  const std::scoped_lock lock(all.mutex);
  all.has_files &= !uses_files_;
  if (--all.calls == 0 && all.blas_threads_before > 0) process::set_blas_threads(all.blas_threads_before);
  --all.working;
  --own_calls;
  all.changed.notify_all();
}

void Call::let_forks_pass() {
  Turns& all = turns();
  if (all.forks == 0) return;
  std::unique_lock lock(all.mutex);
  --all.working;
  all.changed.notify_all();
  all.changed.wait(lock, [&] { return all.forks == 0; });
  ++all.working;
}

void Call::prepare_for_forks() {
  const auto before = [] {
    std::unique_lock lock(turns().mutex);
    ++turns().forks;
    turns().changed.wait(lock, [] { return turns().working <= own_calls; });
  };
  const auto in_parent = [] {
    const std::scoped_lock lock(turns().mutex);
    --turns().forks;
    turns().changed.notify_all();
  };
  pthread_atfork(before, in_parent, [] { std::construct_at(&turns()); });
}

}  // namespace spca::binding
