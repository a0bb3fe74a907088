#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <spca/settings.hpp>
#include <spca/spca.hpp>
#include <variant>

// What the bindings for Python and R share. It runs in a thread of its own, and touches neither interpreter.
namespace spca::binding {

using Names = std::vector<std::string>;

/// What a call and the thread that waits for it tell each other.
class Control {
 public:
  void cancel() { is_cancelled_ = true; }
  Progress progress();
  Names take_notices();
  void notify(const std::string& notice);
  void attach_to(RunSettings& settings);

 private:
  std::atomic<bool> is_cancelled_ = false;
  std::mutex mutex_;
  Progress progress_{"reading"};
  Names notices_;
};

/// Files, or this rank's columns in memory.
struct Input {
  Names paths = {};
  std::optional<std::variant<DenseArray, SparseArray>> array = {};
  Names names = {};
  Description description = {};
};

struct Request {
  void set(const std::string& command, const std::string& option, const std::string& text);

  Settings settings = {};
  bool sets_missing = false;
  MPI_Comm comm = MPI_COMM_SELF;
  Names options = {};  ///< As in Result.
};

Result fit_input(const Input& input, Request request, Control& control);
/// `names` gets those of the samples, if they come from a file.
Scores transform_input(const Input& input, const Result& result, Request request, Control& control,
                       Names* names = nullptr);

}  // namespace spca::binding
