#pragma once

#include "core/text.hpp"

namespace spca {

/// One spelling for chr1 and 1, and for chrM and MT. X and 23 stay apart, since 23 is an autosome in many species.
inline std::string canonical_chromosome(std::string_view name) {
  std::string plain = lower_case(name);
  if (plain.starts_with("chr")) plain.erase(0, 3);
  return plain == "m" ? "mt" : plain;
}

/// For people: plink's number for X, Y, their shared ends and MT. Other names are only made canonical.
inline std::string human_chromosome(std::string_view name) {
  const std::string plain = canonical_chromosome(name);
  return plain == "x"                      ? "23"
         : plain == "y"                    ? "24"
         : has_word("xy par1 par2", plain) ? "25"
         : plain == "mt"                   ? "26"
                                           : plain;
}

}  // namespace spca
