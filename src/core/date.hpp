#pragma once

#include <optional>

#include <compare>
#include <tuple>
#include "core/text.hpp"

namespace spca {

/// A time as ISO 8601 writes it: 1987-06-05, perhaps with T04:03 or T04:03:02, or with a space for the T.
struct Date {
  /// Nothing if the text is not of that form. A month may have 31 days, as some models' calendars need.
  static std::optional<Date> parse(std::string_view text);

  /// Since 1970, in the Gregorian calendar.
  double days() const;
  /// Whether that calendar has this day.
  bool is_gregorian() const;

  bool is_before(const Date& other) const {
    return std::tie(year, month, day, second) < std::tie(other.year, other.month, other.day, other.second);
  }

  int year = 0;
  int month = 0;
  int day = 0;
  int second = 0;  ///< Of the day.
};

/// Empty unless all the texts are dates.
std::vector<Date> dates_in(const Names& texts);

}  // namespace spca
