#include "io/value_range.hpp"

#include "core/date.hpp"
#include "io/coordinate_names.hpp"
#include "io/text/line_reader.hpp"

namespace spca {
namespace {

/// A start of a date, filled up from the same places of `rest`.
std::optional<Date> completed(const std::string& start, std::string_view rest) {
  const bool ends_with_a_part =
      start.size() == 4 || (start.size() % 3 == 1 && start.size() > 4 && start.size() <= rest.size());
  return ends_with_a_part ? Date::parse(start + std::string(rest.substr(start.size()))) : std::nullopt;
}

std::optional<Date> first_moment(const std::string& start) {
  return completed(start.empty() ? "0000" : start, "0000-01-01T00:00:00");
}
std::optional<Date> last_moment(const std::string& start) {
  return completed(start.empty() ? "9999" : start, "9999-12-31T23:59:59");
}

}  // namespace

std::optional<ValueRange> ValueRange::parse(const std::string& text, const std::string& column) {
  const std::size_t dots = text.find("..");
  if (dots == std::string::npos || text == "..") return std::nullopt;
  ValueRange range;
  range.low_ = trim(text.substr(0, dots));
  range.high_ = trim(text.substr(dots + 2));
  range.least_ = range.low_.empty() ? -HUGE_VAL : parse_real(range.low_);
  range.most_ = range.high_.empty() ? HUGE_VAL : parse_real(range.high_);
  const bool are_numbers = range.least_ && range.most_;
  const std::optional<Date> first = first_moment(range.low_);
  const std::optional<Date> last = last_moment(range.high_);
  if (!are_numbers && !(first && last)) return std::nullopt;
  if (are_numbers && std::isfinite(*range.most_ - *range.least_))
    range.turn_ = is_longitude(column) ? kTurn : lower_case(column) == "month" ? 12 : 0;
  if (range.turn_ == 0 && (are_numbers ? *range.least_ > *range.most_ : last->is_before(*first)))
    refuse("the range {} of '{}' runs backwards; write {}..{}", text, column, range.high_, range.low_);
  return range;
}

bool ValueRange::holds(const std::string& value) const {
  if (const std::optional<Date> date = Date::parse(value)) {
    const std::optional<Date> first = first_moment(low_);
    const std::optional<Date> last = last_moment(high_);
    return first && last && !date->is_before(*first) && !last->is_before(*date);
  }
  const std::optional<double> number = parse_real(value);
  if (!number || !least_ || !most_) return false;
  if (turn_ == 0) return *least_ <= *number && *number <= *most_;
  // An end may be spelt a turn away from the value, which costs a few bits.
  constexpr double kRounding = 1e-9;
  return *most_ - *least_ >= turn_ ||
         way_round(*least_ - kRounding, *number, turn_) <= way_round(*least_, *most_, turn_) + 2 * kRounding;
}

}  // namespace spca
