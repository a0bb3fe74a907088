#pragma once

#include "spca/core/types.hpp"

namespace spca {

/// How this process was started, as its environment tells before MPI starts.
struct Launch {
  static Launch of_this_process();

  bool has_process_manager = false;  ///< Whether there is anything through which MPI could find other ranks.
  Index copies = 1;                  ///< The processes that were started together.
  bool is_first = true;              ///< True for one of them.
};

}  // namespace spca
