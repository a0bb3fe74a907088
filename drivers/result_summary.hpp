#pragma once

#include "command.hpp"

namespace spca::cli {

/// Prints the warnings, a table of the components, and each one's leading variables. Collective.
void print_result(const Invocation& call, const Data& data, const Result& result);

/// Prints the warnings, and the curve at a choice of its points.
void print_path(const Invocation& call, const Data& data, const Result& result);

}  // namespace spca::cli
