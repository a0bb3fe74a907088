#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "storage/dataset.hpp"

// Drawings that carry their own styles, so that they look the same when copied out of the page.
namespace spca::html {

/// Any text as the content of an element, or the value of a quoted attribute.
std::string escaped(std::string_view text);
/// At most `length` characters, with an ellipsis if it is cut.
std::string shortened(std::string_view text, Index length);

inline constexpr const char* kBlue = "#0072b2";
inline constexpr const char* kOrange = "#d55e00";
inline constexpr const char* kGreen = "#009e73";
inline constexpr const char* kGrey = "#b0b0b0";
inline constexpr const char* kBlack = "#000000";

struct Point {
  double x;
  double y;
};

class Drawing {
 public:
  Drawing(double width, double height) : width_(width), height_(height) {}

  /// `anchor` is start, middle or end. A `tip` shows when the pointer rests on it.
  void text(Point at, std::string_view words, const char* anchor = "start", std::string_view tip = "");
  void upright_text(Point at, std::string_view words);
  void box(Point corner, Point opposite, const char* color);
  void line(const std::vector<Point>& points, const char* color, double width = 1, bool dashed = false);
  void dot(Point at, double radius, const char* color, double opacity = 1);
  /// Stretched to `size`, with sharp pixels.
  void picture(Point corner, Point size, std::string_view address);

  /// `kind` is its class, and `label` describes it to a screen reader.
  std::string svg(const char* kind, std::string_view label) const;

 private:
  double width_;
  double height_;
  std::string body_;
};

struct Axis {
  enum class Kind { real, whole, logarithmic };

  std::string label;
  double low;
  double high;
  Kind kind = Kind::real;

  /// From 0 at `low` to 1 at `high`.
  double place(double value) const;
  Vector ticks() const;
};

/// An axis that spans the values with a little room at each end.
Axis axis_around(std::string label, Values values);

struct LegendEntry {
  std::string label;
  const char* color;
};

/// Two axes with a grid, and a legend on their right.
class Plot : public Drawing {
 public:
  Plot(Axis x, Axis y, const std::vector<LegendEntry>& legend, std::string_view legend_title = "",
       Point size = {420, 300});

  /// The place in the drawing of a pair of values.
  Point at(double x, double y) const;

 private:
  Axis x_;
  Axis y_;
  Point size_;
};

}  // namespace spca::html
