#include "kernels/instruction_set.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/checks.hpp"

#define HWY_WANT_AVX3_DL
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/instruction_set.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace spca::kernels::HWY_NAMESPACE {
std::int64_t RunningTarget() { return HWY_TARGET; }
}  // namespace spca::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spca::kernels {
namespace {

const std::vector<std::int64_t>& runnable_targets() {
  static const std::vector<std::int64_t> targets = hwy::SupportedAndGeneratedTargets();
  return targets;
}

std::string target_name(std::int64_t target) {
  const std::string name = hwy::TargetName(target);
  return name.starts_with("AVX3") ? "AVX512" + name.substr(4) : name;
}

}  // namespace

HWY_EXPORT(RunningTarget);

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
  for (const std::int64_t target : runnable_targets()) names.push_back(target_name(target));
  return names;
}

std::string active_instruction_set() { return target_name(HWY_DYNAMIC_DISPATCH(RunningTarget)()); }

void use_instruction_set(const std::string& name) {
  // The later ones in the list serve the kernels that are not compiled for this one.
  std::int64_t allowed = 0;
  for (const std::int64_t target : runnable_targets())
    allowed |= allowed != 0 || name.empty() || name == target_name(target) ? target : 0;
  if (allowed != 0) return hwy::SetSupportedTargetsForTest(allowed);
  refuse("this processor cannot run '{}'; choose from {}", name, fmt::join(instruction_sets(), ", "));
}

}  // namespace spca::kernels
#endif
