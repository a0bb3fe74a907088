#include "io/arrays/dates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <optional>

#include "io/text/line_reader.hpp"

namespace spca {
namespace {

constexpr Index kSecondsInDay = 86400;
constexpr std::array<Index, 13> kDaysBeforeMonth{0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};

/// The standard one is Julian until October 1582, and Gregorian from then on.
enum class Calendar { standard, gregorian, no_leap, equal_months };

struct CalendarDate {
  Index year;
  Index month;
  Index day;

  bool is_before_reform() const { return year * 10000 + month * 100 + day < 15821015; }
};

std::optional<Calendar> calendar_named(const std::string& name) {
  if (name.empty() || has_word("standard gregorian", name)) return Calendar::standard;
  if (name == "proleptic_gregorian") return Calendar::gregorian;
  if (has_word("noleap 365_day", name)) return Calendar::no_leap;
  return name == "360_day" ? std::optional(Calendar::equal_months) : std::nullopt;
}

/// Months and years have no plain length.
std::optional<double> seconds_in_unit(std::string_view unit) {
  if (has_word("days day d", unit)) return kSecondsInDay;
  if (has_word("hours hour hrs hr h", unit)) return 3600;
  if (has_word("minutes minute mins min", unit)) return 60;
  if (has_word("seconds second secs sec s", unit)) return 1;
  if (unit == "milliseconds") return 1e-3;
  if (unit == "microseconds") return 1e-6;
  return unit == "nanoseconds" ? std::optional(1e-9) : std::nullopt;
}

Index day_number(CalendarDate date, Calendar calendar) {
  if (calendar == Calendar::equal_months) return date.year * 360 + (date.month - 1) * 30 + date.day - 1;
  const Index without_leaps = date.year * 365 + kDaysBeforeMonth[date.month - 1] + date.day - 1;
  if (calendar == Calendar::no_leap) return without_leaps;
  constexpr Index kJulianEpoch = 719529;
  if (calendar == Calendar::standard && date.is_before_reform())
    return without_leaps + (date.year - (date.month <= 2 ? 1 : 0)) / 4 - kJulianEpoch;
  const std::chrono::sys_days days =
      std::chrono::year(static_cast<int>(date.year)) / static_cast<int>(date.month) / static_cast<int>(date.day);
  return days.time_since_epoch().count();
}

/// Gregorian for the standard calendar.
CalendarDate date_of_day(Index day, Calendar calendar) {
  if (calendar == Calendar::equal_months) return {day / 360, day % 360 / 30 + 1, day % 30 + 1};
  if (calendar == Calendar::no_leap) {
    const Index month = std::ranges::upper_bound(kDaysBeforeMonth, day % 365) - kDaysBeforeMonth.begin();
    return {day / 365, month, day % 365 - kDaysBeforeMonth[month - 1] + 1};
  }
  const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(day))};
  return {static_cast<int>(date.year()), static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day())};
}

/// The seconds from day 0 to a time such as "1900-1-1 00:00:0.0 utc". Nothing for another time zone.
std::optional<double> seconds_at_origin(std::string text, Calendar calendar) {
  for (const std::string_view zone : {"utc", "gmt", "z", "+00:00", "-00:00", "+0000", "+0:00", "+00"}) {
    if (text.ends_with(zone)) text = std::string(trim(text.substr(0, text.size() - zone.size())));
  }
  constexpr std::array<std::string_view, 6> kEnds{"-", "-", " t", ":", ":", " "};
  constexpr std::array<double, 6> kMost{9999, 12, 31, 24, 59, 60};
  std::array<double, 6> parts{};
  std::string_view rest = text;
  for (std::size_t i = 0; i < parts.size() && !rest.empty(); ++i) {
    const std::string_view part = rest.substr(0, rest.find_first_of(kEnds[i]));
    if (part.empty() || part.find_first_not_of(i == 5 ? "0123456789." : "0123456789") != std::string_view::npos)
      return std::nullopt;
    parts[i] = parse_real(part).value_or(HUGE_VAL);
    if (parts[i] > kMost[i]) return std::nullopt;
    rest = trim(rest.substr(std::min(rest.size(), part.size() + 1)));
  }
  const CalendarDate date{std::lround(parts[0]), std::lround(parts[1]), std::lround(parts[2])};
  if (rest.find_first_not_of("0:") != std::string_view::npos || date.month == 0 || date.day == 0) return std::nullopt;
  if (date.year == 0 && calendar == Calendar::standard) return std::nullopt;
  return static_cast<double>(day_number(date, calendar) * kSecondsInDay) + parts[3] * 3600 + parts[4] * 60 + parts[5];
}

}  // namespace

Names dates_of(Values times, const std::string& units, const std::string& calendar_name) {
  const std::string words = lower_case(trim(units));
  std::string_view rest = words;
  const std::optional<double> unit = seconds_in_unit(take_word(rest));
  const std::optional<Calendar> calendar = calendar_named(lower_case(trim(calendar_name)));
  if (!unit || !calendar || take_word(rest) != "since") return {};
  const std::optional<double> origin = seconds_at_origin(std::string(trim(rest)), *calendar);
  if (!origin) return {};

  const Index first_day =
      day_number(calendar == Calendar::standard ? CalendarDate{1582, 10, 15} : CalendarDate{0, 1, 1}, *calendar);
  const auto span = static_cast<double>((day_number({9999, 12, 30}, *calendar) - first_day) * kSecondsInDay);
  Indices seconds;
  for (std::size_t i = 0; i < times.size(); ++i) {
    const double since_first_day = *origin - static_cast<double>(first_day * kSecondsInDay) + times[i] * *unit;
    if (!(since_first_day >= 0 && since_first_day <= span)) return {};
    seconds.push_back(std::llround(since_first_day));
    if (i > 0 && seconds[i] == seconds[i - 1] && times[i] != times[i - 1]) return {};
  }
  const auto has_parts_of = [&](Index whole) {
    return std::ranges::any_of(seconds, [&](Index second) { return second % whole != 0; });
  };
  const bool has_clock = has_parts_of(kSecondsInDay);
  const bool has_seconds = has_parts_of(60);
  Names dates;
  for (const Index second : seconds) {
    const CalendarDate date = date_of_day(first_day + second / kSecondsInDay, *calendar);
    dates.push_back(fmt::format("{:04}-{:02}-{:02}", date.year, date.month, date.day));
    if (has_clock) dates.back() += fmt::format("T{:02}:{:02}", second % kSecondsInDay / 3600, second % 3600 / 60);
    if (has_seconds) dates.back() += fmt::format(":{:02}", second % 60);
  }
  return dates;
}

}  // namespace spca
