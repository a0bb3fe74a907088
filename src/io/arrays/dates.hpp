#pragma once

#include "core/matrix.hpp"
#include "core/text.hpp"

namespace spca {

/// Times in CF's units, such as "days since 1900-01-01", as 1987-06-05, with T04:03 or T04:03:02 behind it if any needs
/// that. Empty unless the units and the calendar have a plain meaning and whole seconds tell the times apart.
Names dates_of(Values times, const std::string& units, const std::string& calendar_name);

}  // namespace spca
