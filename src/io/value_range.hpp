#pragma once

#include <optional>

#include "core/text.hpp"

namespace spca {

/// LOW..HIGH, of numbers or of dates, with both ends included. Either may be left out. A date may be cut short, so
/// 1990..1999-06 ends with that June. Longitudes and months go round.
class ValueRange {
 public:
  /// Nothing if the text is not of that form. Refuses ends that are in the wrong order.
  static std::optional<ValueRange> parse(const std::string& text, const std::string& column);

  bool holds(const std::string& value) const;

 private:
  std::string low_;
  std::string high_;
  std::optional<double> least_;  ///< These are set if the ends are numbers.
  std::optional<double> most_;
  double turn_ = 0;
};

}  // namespace spca
