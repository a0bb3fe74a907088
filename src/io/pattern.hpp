#pragma once

#include "io/axis.hpp"

namespace spca {

/// Whether `name` is `glob`, in which * stands for any run of characters.
bool matches_glob(std::string_view glob, std::string_view name);

/// What one value of a keep or a drop picks from an axis.
struct Picked {
  std::vector<bool> items;
  Names unmatched;     ///< The names or values in it that matched nothing.
  std::string advice;  ///< If there are any: a clause with the nearest that exist.
  Names warnings = {};
};

/// `pattern` is NAME,NAME,... with * and #N; or @FILE; or COLUMN=VALUE,LOW..HIGH,... with & between such conditions.
/// Items that the format leaves out are picked only by their exact name, unless `is_drop`. `option` is how messages
/// name the option.
Picked pick(const Axis& axis, const std::string& pattern, bool is_drop, const std::string& option);

}  // namespace spca
