#include "core/text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <span>

namespace spca {

std::string_view trim(std::string_view text) {
  while (!text.empty() && (is_blank(text[0]) || text.starts_with(kNoBreakSpace)))
    text.remove_prefix(is_blank(text[0]) ? 1 : 2);
  while (!text.empty() && (is_blank(text.back()) || text.ends_with(kNoBreakSpace)))
    text.remove_suffix(is_blank(text.back()) ? 1 : 2);
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lowered(text);
  for (char& c : lowered) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lowered;
}

bool has_word(std::string_view words, std::string_view word) {
  return (' ' + std::string(words) + ' ').find(' ' + std::string(word) + ' ') != std::string::npos;
}

std::string first_few(const Names& items, std::size_t most, const char* separator) {
  const std::string listed =
      fmt::format("{}", fmt::join(std::span(items).first(std::min(items.size(), most)), separator));
  return items.size() > most ? fmt::format("{}{}and {} more", listed, separator, items.size() - most) : listed;
}

}  // namespace spca
