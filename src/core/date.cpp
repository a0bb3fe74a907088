#include "core/date.hpp"

#include <chrono>

namespace spca {
namespace {

std::chrono::year_month_day in_calendar(const Date& date) {
  return std::chrono::year(date.year) / date.month / date.day;
}

}  // namespace

std::optional<Date> Date::parse(std::string_view text) {
  constexpr std::string_view kForm = "0000-00-00T00:00:00";
  if (text.size() != 10 && text.size() != 16 && text.size() != kForm.size()) return std::nullopt;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool fits =
        kForm[i] == '0' ? text[i] >= '0' && text[i] <= '9' : text[i] == kForm[i] || (kForm[i] == 'T' && text[i] == ' ');
    if (!fits) return std::nullopt;
  }
  const auto pair_at = [&](std::size_t i) { return i < text.size() ? 10 * (text[i] - '0') + text[i + 1] - '0' : 0; };
  const Date date{100 * pair_at(0) + pair_at(2), pair_at(5), pair_at(8),
                  3600 * pair_at(11) + 60 * pair_at(14) + pair_at(17)};
  return date.month >= 1 && date.month <= 12 && date.day >= 1 && date.day <= 31 ? std::optional(date) : std::nullopt;
}

double Date::days() const {
  return static_cast<double>(std::chrono::sys_days(in_calendar(*this)).time_since_epoch().count()) + second / 86400.0;
}

bool Date::is_gregorian() const { return in_calendar(*this).ok(); }

std::vector<Date> dates_in(const Names& texts) {
  std::vector<Date> dates;
  for (const std::string& text : texts) {
    const std::optional<Date> date = Date::parse(text);
    if (!date) return {};
    dates.push_back(*date);
  }
  return dates;
}

}  // namespace spca
