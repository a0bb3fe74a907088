#include "core/profile.hpp"

#include <fstream>
#include <utility>

namespace spca {
namespace {

/// The kernel counts what every library reads. It counts this report too, which is taken off.
double bytes_read_by_process() {
  static thread_local double of_reports = 0;
  std::string report;
  std::getline(std::ifstream("/proc/self/io"), report, '\0');
  if (!report.starts_with("rchar:")) return 0;
  return std::stod(report.substr(6)) - std::exchange(of_reports, of_reports + static_cast<double>(report.size()));
}

}  // namespace

Profile::Profile() : outer_(std::exchange(active_, this)), bytes_read_(bytes_read_by_process()) {}

std::string Profile::switch_to(std::string stage) {
  current().seconds += std::exchange(clock_, {}).seconds();
  const double before = std::exchange(bytes_read_, bytes_read_by_process());
  current().bytes_read += bytes_read_ - before;
  if (tallies_.try_emplace(stage).second) order_.push_back(stage);
  return std::exchange(current_, std::move(stage));
}

}  // namespace spca
