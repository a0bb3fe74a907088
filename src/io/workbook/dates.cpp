#include "io/workbook/dates.hpp"

#include <fmt/format.h>

#include <chrono>
#include <cmath>

#include "core/text.hpp"

namespace spca {

bool is_built_in_date_format(Index id) {
  // Those from 27 to 36, and from 50 on, are East Asian and Thai.
  return (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 45 && id <= 47) || (id >= 50 && id <= 58) ||
         (id >= 71 && id <= 81);
}

bool is_date_format(std::string_view code) {
  const std::string lower = lower_case(code);
  for (std::size_t i = 0; i < lower.size(); ++i) {
    const char c = lower[i];
    if (c == '\\' || c == '_' || c == '*') {
      ++i;
    } else if (c == '"' || c == '[') {
      const std::size_t end = std::min(lower.find(c == '"' ? '"' : ']', i + 1), lower.size());
      // Brackets hold a colour, a condition, a currency, or a unit of elapsed time.
      if (c == '[' && has_word("h hh m mm s ss", std::string_view(lower).substr(i + 1, end - i - 1))) return true;
      i = end;
    } else if (std::string_view("ymdhs").find(c) != std::string_view::npos) {
      return true;
    }
  }
  return false;
}

std::string date_text(double days, bool counts_from_1904) {
  namespace chrono = std::chrono;
  constexpr double kEndOf9999 = 2'958'466;
  constexpr Index kDay = 86'400;
  if (!(days >= 0 && days < kEndOf9999)) return "#DATE!";
  const Index seconds = std::llround(days * kDay);
  const Index whole = seconds / kDay;
  std::string time = fmt::format("{:02}:{:02}:{:02}", seconds % kDay / 3600, seconds % 3600 / 60, seconds % 60);
  if (whole == 0) return time;
  // Excel counts a 29 February 1900, which was not.
  const chrono::sys_days origin =
      counts_from_1904 ? chrono::year(1904) / 1 / 1 : chrono::year(1899) / 12 / (whole < 60 ? 31 : 30);
  const chrono::year_month_day date(origin + chrono::days(whole));
  return fmt::format("{}-{:02}-{:02}{}", static_cast<int>(date.year()), static_cast<unsigned>(date.month()),
                     static_cast<unsigned>(date.day()), seconds % kDay == 0 ? "" : "T" + time);
}

}  // namespace spca
