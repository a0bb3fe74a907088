#include "io/arrays/cell_name.hpp"

#include <algorithm>

#include "io/text/encoding.hpp"
#include "io/text/line_reader.hpp"

namespace spca {
namespace {

bool parse_cell_parts(std::string_view text, std::vector<CellName::Part>& parts) {
  while (!text.empty()) {
    const std::string_view word = take_word(text);
    const std::size_t equals = word.find('=');
    if (equals == 0 || equals == std::string_view::npos) return false;
    parts.push_back({word.substr(0, equals), word.substr(equals + 1)});
  }
  return true;
}

std::string joined_cell_parts(const std::vector<CellName::Part>& parts) {
  std::string text;
  for (const auto& [key, value] : parts) text.append(text.empty() ? "" : " ").append(key).append("=").append(value);
  return text;
}

}  // namespace

std::optional<CellName> CellName::parse(std::string_view name) {
  CellName cell;
  const std::size_t bracket = name.ends_with(')') ? name.find(" (") : std::string_view::npos;
  if (!parse_cell_parts(name.substr(0, bracket), cell.dimensions) || cell.dimensions.size() < 2) return std::nullopt;
  if (bracket != std::string_view::npos &&
      !parse_cell_parts(name.substr(bracket + 2, name.size() - bracket - 3), cell.others))
    return std::nullopt;
  return cell;
}

std::string CellName::text() const {
  return joined_cell_parts(dimensions) + (others.empty() ? "" : " (" + joined_cell_parts(others) + ")");
}

std::string as_cell_word(std::string text) {
  make_utf8(text);
  const auto is_reserved = [](char c) {
    return static_cast<unsigned char>(c) <= ' ' || std::string_view(",=()").find(c) != std::string_view::npos;
  };
  std::ranges::replace_if(text, is_reserved, '_');
  return text;
}

}  // namespace spca
