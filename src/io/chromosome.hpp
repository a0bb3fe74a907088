#pragma once

#include "core/text.hpp"

namespace spca {

/// One spelling for chr1 and 1, and for chrM and MT. X and 23 stay apart, since 23 is an autosome in many species.
inline std::string canonical_chromosome(std::string_view name) {
  std::string plain = lower_case(name);
  if (plain.starts_with("chr")) plain.erase(0, 3);
  return plain == "m" ? "mt" : plain;
}

}  // namespace spca
