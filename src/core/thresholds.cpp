#include "core/thresholds.hpp"

#include <cstdlib>
#include <map>
#include <sstream>

#include "core/checks.hpp"

namespace spca {
namespace {

Thresholds thresholds_from(const char* settings) {
  const std::map<std::string, Index Thresholds::*> members{{"known_gram", &Thresholds::known_gram},
                                                           {"tall_samples", &Thresholds::tall_samples},
                                                           {"block_entries", &Thresholds::block_entries},
                                                           {"held_bytes", &Thresholds::held_bytes},
                                                           {"gathered_values", &Thresholds::gathered_values},
                                                           {"cached_bytes", &Thresholds::cached_bytes},
                                                           {"merged_list", &Thresholds::merged_list},
                                                           {"scalapack_order", &Thresholds::scalapack_order},
                                                           {"cheap_pass", &Thresholds::cheap_pass},
                                                           {"dear_pass", &Thresholds::dear_pass},
                                                           {"exchanged_support", &Thresholds::exchanged_support},
                                                           {"hashed_rows", &Thresholds::hashed_rows},
                                                           {"sampled_rows", &Thresholds::sampled_rows},
                                                           {"whole_pool", &Thresholds::whole_pool},
                                                           {"owned_lanes", &Thresholds::owned_lanes},
                                                           {"team_bytes", &Thresholds::team_bytes},
                                                           {"shared_factor", &Thresholds::shared_factor},
                                                           {"compressed_list", &Thresholds::compressed_list},
                                                           {"split_order", &Thresholds::split_order},
                                                           {"dear_rows", &Thresholds::dear_rows},
                                                           {"whole_spectrum", &Thresholds::whole_spectrum}};
  Thresholds all;
  std::istringstream text(settings == nullptr ? "" : settings);
  for (std::string name; std::getline(text, name, '='); text.ignore(1)) {
    Index value = 0;
    if (!members.contains(name) || !(text >> value) || value < 1)
      refuse("SPCA_THRESHOLDS is for tests, and '{}' in it is not a threshold with a positive value; unset it", name);
    all.*members.at(name) = value;
  }
  return all;
}

}  // namespace

const Thresholds& thresholds() {
  static const Thresholds all = thresholds_from(std::getenv("SPCA_THRESHOLDS"));
  return all;
}

}  // namespace spca
