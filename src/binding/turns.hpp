#pragma once

namespace spca::binding {

/// A call of the library, while it lasts. HDF5 may not be safe in threads, so calls that use files take turns. The
/// interpreter may share the BLAS, so its threads are put back once the last call ends.
class Call {
 public:
  explicit Call(bool uses_files, int blas_threads = 0);
  ~Call();
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;

  /// A child has only the thread that forked, so it could never end the others' turns, nor mend what they had half done
  /// in HDF5 or the BLAS. From now on a fork waits until each call is between two steps, and the child forgets them.
  static void prepare_for_forks();

  /// For a call that is between two steps.
  static void let_forks_pass();

 private:
  bool uses_files_;
};

}  // namespace spca::binding
