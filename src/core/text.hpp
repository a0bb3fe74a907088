#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace spca {

using Names = std::vector<std::string>;

inline constexpr std::string_view kNoBreakSpace = "\xC2\xA0";

inline bool is_blank(char c) { return c == ' ' || c == '\t'; }

/// Without spaces, tabs and no-break spaces at either end.
std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);
/// Whether `word` is one of `words`, which spaces separate.
bool has_word(std::string_view words, std::string_view word);
/// For messages: "a, b, and 7 more".
std::string first_few(const Names& items, std::size_t most, const char* separator = ", ");

/// 1 for M and 2 for F, as plink reads a .fam file. Any other code stays.
inline std::string plink_sex(std::string_view code) {
  return code == "M" || code == "m" ? "1" : code == "F" || code == "f" ? "2" : std::string(code);
}

}  // namespace spca
