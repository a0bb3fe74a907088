#pragma once

#include "core/text.hpp"

namespace spca {

/// Each file's name without its folder and its ending, and with as much more of its path as tells it from the others.
Names label_files(const Names& paths);

/// Refuses a file that is given twice, by any name.
void refuse_repeated_files(const Names& paths);

}  // namespace spca
