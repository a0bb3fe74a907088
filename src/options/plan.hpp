#pragma once

#include "matrix/prepare.hpp"
#include "spca/settings.hpp"

namespace spca {

/// Refuses values that are out of range, options that conflict, and options that the method cannot honour. Only `fit`
/// and `path` have their options of a fit checked beyond the ranges.
void check_request(std::string_view command, const Settings& settings, bool has_genotypes = false);

/// Does that, and chooses the route from the data's shape. It reads no value, and the data may still be in its file.
Plan make_plan(std::string_view command, const Settings& settings, const Dataset& data);

}  // namespace spca
