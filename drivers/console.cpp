#include "console.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <nlohmann/json.hpp>

namespace spca::cli {
namespace {

void add_profile(const RunProfile& profile, Json& json, std::string& text) {
  text += fmt::format("\n{:<28}{:>9}{:>9}{:>9}{:>8}{:>10}{:>13}{:>10}\n", "stage", "least s", "mean s", "most s",
                      "passes", "read MB", "collectives", "sent MB");
  for (const StageProfile& row : profile.stages) {
    text += fmt::format("{:<28}{:9.3f}{:9.3f}{:9.3f}{:8.0f}{:10.1f}{:13.0f}{:10.1f}\n", row.stage, row.least_seconds,
                        row.mean_seconds, row.most_seconds, row.passes, row.bytes_read / 1e6, row.collectives,
                        row.bytes_sent / 1e6);
    json["profile"].push_back({{"stage", row.stage},
                               {"seconds", row.most_seconds},
                               {"least_seconds", row.least_seconds},
                               {"mean_seconds", row.mean_seconds},
                               {"passes", std::llround(row.passes)},
                               {"bytes_read", std::llround(row.bytes_read)},
                               {"collectives", std::llround(row.collectives)},
                               {"bytes_sent", std::llround(row.bytes_sent)}});
  }
  text += fmt::format("peak memory of a rank: {:.0f} MB\n", profile.peak_bytes / 1e6);
  json["peak_memory_bytes"] = std::llround(profile.peak_bytes);
}

}  // namespace

std::string printable(const std::string& text) {
  std::string shown;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const auto byte = static_cast<unsigned char>(text[i]);
    const auto next = static_cast<unsigned char>(text[i + 1]);
    if (byte == 0xc2 && next >= 0x80 && next < 0xa0) {
      shown += fmt::format("\\u{:04x}", next);
      ++i;
    } else {
      shown += byte < 0x20 || byte == 0x7f ? fmt::format("\\x{:02x}", byte) : std::string(1, text[i]);
    }
  }
  return shown;
}

double rounded_up(double value) {
  if (value == 0) return 0;
  const double last_digit = std::pow(10.0, std::floor(std::log10(std::abs(value))) - 5);
  return std::ceil(value / last_digit) * last_digit;
}

void Console::summary(Json json, std::string text) {
  clear_bar();
  if (style_.quiet) text.clear();
  if (profiler_) add_profile(profiler_->so_far(MPI_COMM_WORLD), json, text);
  if (!speaks_) return;
  if (style_.json) {
    fmt::print("{}\n", json.dump(-1, ' ', false, Json::error_handler_t::replace));
  } else {
    fmt::print("{}", text);
  }
  std::fflush(stdout);
}

void Console::warn(const Names& warnings) {
  clear_bar();
  for (const std::string& warning : warnings) {
    if (speaks_) fmt::print(stderr, "spca: warning: {}\n", printable(with_flags(warning)));
  }
}

void Console::notice(const std::string& text) {
  clear_bar();
  if (speaks_ && !style_.quiet) fmt::print(stderr, "spca: {}\n", printable(text));
}

void Console::detail(const std::string& text) {
  if (style_.verbose) notice(text);
}

void Console::progress(const Progress& progress) {
  constexpr int kBarWidth = 30;
  static const bool terminal = isatty(STDERR_FILENO) == 1;
  const double now = seconds();
  const double log_interval = style_.verbose ? 1 : std::clamp(now / 2, 5.0, 300.0);
  if (!speaks_ || style_.quiet || now < 1 || now - last_shown_ < (terminal ? 0.1 : log_interval)) return;
  last_shown_ = now;
  const double fraction = std::clamp(progress.fraction, 0.0, 1.0);
  if (terminal) {
    const std::string bar(static_cast<std::size_t>(fraction * kBarWidth), '#');
    fmt::print(stderr, "\r[{:<{}}] {:3.0f}% {}\x1b[K", bar, kBarWidth, 100 * fraction, progress.stage);
    bar_is_shown_ = true;
  } else {
    fmt::print(stderr, "spca: {:.0f} s, {:.0f}%, {}\n", now, 100 * fraction, progress.stage);
  }
}

void Console::clear_bar() {
  if (bar_is_shown_) std::fputs("\r\x1b[K", stderr);
  bar_is_shown_ = false;
}

}  // namespace spca::cli
