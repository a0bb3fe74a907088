#include "io/text/decorations.hpp"

#include <array>
#include <cctype>

#include "io/text/records.hpp"

namespace spca {
namespace {

constexpr std::array<std::string_view, 14> kCurrencies{"US$", "R$",  "$",   "€",   "£",   "¥",   "₹",
                                                       "₩",   "₽", "USD", "EUR", "GBP", "CHF", "kr"};

bool strip_prefix(std::string_view& text, std::string_view mark) {
  if (!text.starts_with(mark)) return false;
  text = trim(text.substr(mark.size()));
  return true;
}

bool strip_suffix(std::string_view& text, std::string_view mark) {
  if (!text.ends_with(mark)) return false;
  text = trim(text.substr(0, text.size() - mark.size()));
  return true;
}

}  // namespace

std::optional<Undecorated> undecorate(std::string_view cell) {
  unsigned found = 0;
  const auto strip_brackets = [&] {
    if ((found & kRoundBrackets) == 0 && cell.ends_with(')') && strip_prefix(cell, "(") && strip_suffix(cell, ")"))
      found |= kRoundBrackets;
  };
  strip_brackets();
  const bool has_minus = strip_prefix(cell, "-") || strip_prefix(cell, "−");
  if (strip_suffix(cell, "%")) found |= kPercent;
  for (unsigned i = 0; i < kCurrencies.size() && found < kFirstCurrency && (found & kPercent) == 0; ++i) {
    // Letters directly before digits are a name, such as EUR1.
    const bool is_word = std::isalpha(static_cast<unsigned char>(kCurrencies[i].back())) != 0;
    if (strip_prefix(cell, std::string(kCurrencies[i]) + (is_word ? " " : "")) || strip_suffix(cell, kCurrencies[i]))
      found |= kFirstCurrency << i;
  }
  strip_brackets();
  const bool has_brackets = (found & kRoundBrackets) != 0;
  if (found == 0 || (has_minus && has_brackets)) return std::nullopt;
  Undecorated bare{(has_minus || has_brackets ? "-" : "") + std::string(cell), found};
  return is_number(bare.number) ? std::optional(bare) : std::nullopt;
}

std::string why_not_a_number(std::string_view cell) {
  if (const std::optional<Undecorated> bare = undecorate(cell)) {
    if (bare->decorations >= kFirstCurrency) return ", since its column mixes currencies or percentages";
    if ((bare->decorations & kRoundBrackets) != 0)
      return ", since its brackets (parentheses) may or may not mean a minus";
    return ", since only some values in its column have a percent sign";
  }
  if (cell.find_first_of("0123456789") == std::string_view::npos) return "";
  if (cell.find_first_of("[](){}") != std::string_view::npos) return ", since it has brackets";
  if (cell.starts_with('<') || cell.starts_with('>')) return ", since it gives only a limit";
  if (cell.ends_with('*') || cell.ends_with("†")) return ", since it has the mark of a footnote";
  return "";
}

}  // namespace spca
