#include "options/field.hpp"

#include <charconv>
#include <sstream>

namespace spca::options {

std::string mention(std::string_view name, std::string_view value) {
  std::string keyword(name);
  std::ranges::replace(keyword, '-', '_');
  return fmt::format("`{}{}{}`", keyword, value.empty() ? "" : "=", value);
}

double parse_number(std::string_view name, const std::string& text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value))
    refuse("{} takes a number, not '{}'", mention(name), text);
  return value;
}

Index parse_integer(std::string_view name, const std::string& text) {
  Index value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size())
    refuse("{} takes a whole number, not '{}'", mention(name), text);
  return value;
}

Index place_among(std::string_view name, const std::string& text, const Names& words) {
  const auto found = std::ranges::find(words, text);
  if (found == words.end()) refuse("{} cannot be '{}'; choose from: {}", mention(name), text, fmt::join(words, ", "));
  return found - words.begin();
}

bool parse_flag(std::string_view name, const std::string& text) {
  return place_among(name, text, {"false", "true", "no", "yes", "off", "on", "0", "1", "False", "True"}) % 2 == 1;
}

Names split_list(const std::string& text) {
  Names items;
  std::istringstream list(text + ',');
  for (std::string item; std::getline(list, item, ',');) items.emplace_back(trim(item));
  return items;
}

Field with_word(Field plain, const std::string& word, const std::function<void(Settings&)>& special) {
  plain.set = [=, set = plain.set](Settings& all, std::string_view name, const std::string& text) {
    text == word ? special(all) : set(all, name, text);
  };
  return plain;
}

}  // namespace spca::options
