#include <array>
#include <cmath>

#include "recipe/steps.hpp"

namespace spca {
namespace {

/// x ↦ log(1 + factor · x). Counts repeat within a sample, so each small one's logarithm is taken once.
void take_logs(std::span<double> row, double factor) {
  std::array<double, 64> logs;  // NOLINT(*-member-init)
  std::uint64_t known = 0;
  for (double& value : row) {
    const int count = value >= 0 && value < 64 ? static_cast<int>(value) : 0;
    if (count != value) {
      value = std::log1p(factor * value);
      continue;
    }
    if (((known >> count) & 1U) == 0) {
      logs[count] = std::log1p(factor * value);
      known |= std::uint64_t{1} << count;
    }
    value = logs[count];
  }
}

}  // namespace

extern const Step kLogarithm{.is_asked = [](const Preprocessing& asked) { return asked.log1p == true; },
                             .words = [](const Recipe& /*fitted*/) { return std::string("log(1 + x)"); },
                             .map = take_logs};

}  // namespace spca
