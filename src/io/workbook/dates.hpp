#pragma once

#include <string>
#include <string_view>

#include "spca/core/types.hpp"

// Excel keeps a date as a count of days, and only the cell's format tells it from a number.
namespace spca {

bool is_built_in_date_format(Index id);
/// For a format such as d-mmm or h:mm.
bool is_date_format(std::string_view code);

/// 2024-03-01, 2024-03-01T12:30:00 or 12:30:00. It never looks like a number.
std::string date_text(double days, bool counts_from_1904);

}  // namespace spca
