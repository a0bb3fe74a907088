#pragma once

#include "core/text.hpp"

namespace spca {

/// Warns if two of these labels differ only in letter case, Unicode form, spaces or a final stop. `kind` is their
/// plural.
void warn_of_near_twins(const Names& labels, const std::string& place, const char* kind, Names& warnings);

}  // namespace spca
