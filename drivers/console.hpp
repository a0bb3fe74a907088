#pragma once

#include <chrono>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>

#include "arguments.hpp"
#include "spca/methods/result.hpp"
#include "spca/profile.hpp"

namespace spca::cli {

using Json = nlohmann::ordered_json;

/// `text` with its control characters spelt out, so that a name cannot steer a terminal or forge a line.
std::string printable(const std::string& text);

/// To six significant digits, so that a printed bound is still a bound.
double rounded_up(double value);
inline double rounded_down(double value) { return 0 - rounded_up(-value); }

/// All printing. Only rank 0 writes: the summary to standard output, the rest to standard error.
class Console {
 public:
  struct Style {
    bool json = false;
    bool quiet = false;
    bool verbose = false;
    bool profile = false;
  };

  Console(bool speaks, Style style) : speaks_(speaks), style_(style) {
    if (style.profile) profiler_.emplace();
  }
  ~Console() { clear_bar(); }
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;

  /// Since the command began.
  double seconds() const { return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count(); }

  /// It ends with the profile, if that is asked for, and is then collective.
  void summary(Json json, std::string text);
  void warn(const Names& warnings);
  /// Unless quiet.
  void notice(const std::string& text);
  /// If verbose.
  void detail(const std::string& text);
  /// A bar on a terminal, and a line now and then in a log. Short work shows nothing.
  void progress(const Progress& progress);
  ProgressCallback progress_callback() {
    return [this](const Progress& now) { progress(now); };
  }

 private:
  void clear_bar();

  std::optional<Profiler> profiler_;
  bool speaks_;
  Style style_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  double last_shown_ = 0;
  bool bar_is_shown_ = false;
};

}  // namespace spca::cli
