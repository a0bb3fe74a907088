#pragma once

#include <optional>
#include <string>

namespace spca {

/// Bits for what may stand around a number. Each currency has one of those from kFirstCurrency up.
enum Decoration : unsigned { kPercent = 1, kRoundBrackets = 2, kFirstCurrency = 4 };

struct Undecorated {
  std::string number;  ///< What is left. Round brackets have become a minus, as accountants mean them.
  unsigned decorations = 0;
};

/// Nothing unless the cell is a number with a percent sign, a currency or round brackets.
std::optional<Undecorated> undecorate(std::string_view cell);

/// For a message about a cell that is no number: what is in its way, after a comma, or nothing.
std::string why_not_a_number(std::string_view cell);

}  // namespace spca
