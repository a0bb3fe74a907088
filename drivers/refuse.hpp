#pragma once

#include <fmt/format.h>

#include "spca/core/errors.hpp"

namespace spca::cli {

/// Call it on all ranks alike.
template <class... Args>
[[noreturn]] void refuse(fmt::format_string<Args...> message, Args&&... args) {
  throw InputError(fmt::format(message, std::forward<Args>(args)...));
}

}  // namespace spca::cli
