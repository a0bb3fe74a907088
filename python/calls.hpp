#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <spca/settings.hpp>
#include <spca/spca.hpp>
#include <variant>

// What the module's functions do once the GIL is released. Nothing here touches Python.
namespace spca::python {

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
  Settings settings = {};
  bool sets_missing = false;
  MPI_Comm comm = MPI_COMM_SELF;
};

Result fit_input(const Input& input, Request request, Control& control);
Scores transform_input(const Input& input, const Result& result, Request request, Control& control);

/// A message in the estimator's keywords.
std::string with_keywords(const std::string& text);
std::string keyword_of(const std::string& option);

}  // namespace spca::python
