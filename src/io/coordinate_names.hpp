#pragma once

#include <cmath>

#include "core/text.hpp"

namespace spca {

inline constexpr double kTurn = 360;

inline bool is_latitude(std::string_view key) {
  return has_word("lat lats latitude rlat nav_lat xlat tlat", lower_case(key));
}

inline bool is_longitude(std::string_view key) {
  return has_word("lon lons long longitude rlon nav_lon xlong tlong", lower_case(key));
}

/// How far `to` lies past `from` on a circle of this length.
inline double way_round(double from, double to, double turn = kTurn) {
  return to - from - turn * std::floor((to - from) / turn);
}

}  // namespace spca
