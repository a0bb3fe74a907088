#include "report/svg.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace spca::html {
namespace {

constexpr double kLeft = 84;
constexpr double kTop = 14;
constexpr Index kLegendLetters = 30;

double legend_width(const std::vector<LegendEntry>& legend, std::string_view title) {
  std::size_t letters = title.size();
  for (const LegendEntry& entry : legend) letters = std::max(letters, entry.label.size());
  return legend.empty() ? 24 : 52 + 7.8 * static_cast<double>(std::min<std::size_t>(letters, kLegendLetters));
}

std::string tick_text(double value) {
  return std::abs(value) < 1e7 ? fmt::format("{:.7g}", value + 0.0) : fmt::format("{:.3g}", value);
}

}  // namespace

std::string escaped(std::string_view text) {
  std::string safe;
  for (const char c : text) {
    if (std::string_view("&<>\"'").find(c) != std::string_view::npos) {
      safe += fmt::format("&#{};", int{c});
    } else {
      safe += static_cast<unsigned char>(c) < 0x20 ? ' ' : c;
    }
  }
  return safe;
}

std::string shortened(std::string_view text, Index length) {
  Index letters = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool begins_letter = (static_cast<unsigned char>(text[i]) & 0xc0U) != 0x80U;
    if (begins_letter && letters++ == length) return std::string(text.substr(0, i)) + "…";
  }
  return std::string(text);
}

void Drawing::text(Point at, std::string_view words, const char* anchor, std::string_view tip) {
  body_ += fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}{}</text>)", at.x, at.y + 4.5, anchor,
                       escaped(words), tip.empty() ? "" : "<title>" + escaped(tip) + "</title>");
}

void Drawing::upright_text(Point at, std::string_view words) {
  body_ += fmt::format(R"svg(<text transform="translate({:.1f} {:.1f}) rotate(-90)" text-anchor="middle">{}</text>)svg",
                       at.x, at.y, escaped(words));
}

void Drawing::box(Point corner, Point opposite, const char* color) {
  body_ += fmt::format(R"(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" fill="{}"/>)",
                       std::min(corner.x, opposite.x), std::min(corner.y, opposite.y), std::abs(corner.x - opposite.x),
                       std::abs(corner.y - opposite.y), color);
}

void Drawing::line(const std::vector<Point>& points, const char* color, double width, bool dashed) {
  body_ += "<polyline points=\"";
  for (const Point& point : points) body_ += fmt::format("{:.1f},{:.1f} ", point.x, point.y);
  body_ += fmt::format(R"(" fill="none" stroke="{}" stroke-width="{}"{}/>)", color, width,
                       dashed ? R"( stroke-dasharray="6 4")" : "");
}

void Drawing::dot(Point at, double radius, const char* color, double opacity) {
  body_ += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="{}" fill="{}" opacity="{}"/>)", at.x, at.y, radius, color,
                       opacity);
}

void Drawing::picture(Point corner, Point size, std::string_view address) {
  body_ += fmt::format(R"(<image x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" preserveAspectRatio="none" )"
                       R"(style="image-rendering:pixelated" href="{}"/>)",
                       corner.x, corner.y, size.x, size.y, escaped(address));
}

std::string Drawing::svg(const char* kind, std::string_view label) const {
  return fmt::format(
      R"(<svg class="{0}" role="img" aria-label="{1}" width="{2:.0f}" height="{3:.0f}" viewBox="0 0 {2:.0f} {3:.0f}" )"
      R"(font-family="Helvetica,Arial,sans-serif" font-size="13" fill="#222">{4}</svg>)",
      kind, escaped(label), width_, height_, body_);
}

double Axis::place(double value) const {
  if (!(high > low)) return 0.5;
  return kind == Kind::logarithmic ? std::log(value / low) / std::log(high / low) : (value - low) / (high - low);
}

Vector Axis::ticks() const {
  Vector values;
  if (kind == Kind::logarithmic) {
    for (int power = 0; power < 19; ++power) {
      for (const double digit : high > 2000 ? Vector{1} : Vector{1, 2, 5})
        values.push_back(digit * std::pow(10, power));
    }
  } else if (std::isnormal((high - low) / 7)) {
    // 1, 2 or 5 times a power of ten, for at most eight ticks.
    const double least = std::max((high - low) / 7, kind == Kind::whole ? 1.0 : 0.0);
    const double unit = std::pow(10, std::floor(std::log10(least)));
    const double step = unit * (least <= unit ? 1 : least <= 2 * unit ? 2 : least <= 5 * unit ? 5 : 10);
    for (int i = 0; i < 9; ++i) values.push_back((std::ceil(low / step) + i) * step);
  }
  std::erase_if(values, [&](double value) { return value < low || value > high; });
  return values;
}

Axis axis_around(std::string label, Values values) {
  const auto [least, most] = std::ranges::minmax(values);
  const double room = most > least ? 0.05 * (most - least) : std::max(std::abs(most), 1.0) / 10;
  return {std::move(label), least - room, most + room};
}

Plot::Plot(Axis x, Axis y, const std::vector<LegendEntry>& legend, std::string_view legend_title, Point size)
    : Drawing(kLeft + size.x + legend_width(legend, legend_title),
              kTop + std::max(size.y + 50, 20 * static_cast<double>(legend.size() + 1))),
      x_(std::move(x)),
      y_(std::move(y)),
      size_(size) {
  const double right = kLeft + size_.x;
  const double bottom = kTop + size_.y;
  for (const double tick : y_.ticks()) {
    const double level = at(x_.low, tick).y;
    line({{kLeft, level}, {right, level}}, "#e8e8e8");
    text({kLeft - 7, level}, tick_text(tick), "end");
  }
  for (const double tick : x_.ticks()) {
    const double offset = at(tick, y_.low).x;
    line({{offset, bottom}, {offset, bottom + 4}}, "#555");
    text({offset, bottom + 14}, tick_text(tick), "middle");
  }
  line({{kLeft, kTop}, {kLeft, bottom}, {right, bottom}}, "#555");
  text({kLeft + size_.x / 2, bottom + 37}, x_.label, "middle");
  upright_text({13, kTop + size_.y / 2}, y_.label);

  double level = kTop + (legend_title.empty() ? -14 : 6);
  if (!legend_title.empty()) text({right + 16, level}, shortened(legend_title, kLegendLetters));
  for (const LegendEntry& entry : legend) {
    dot({right + 21, level += 20}, 5, entry.color);
    text({right + 32, level}, shortened(entry.label, kLegendLetters), "start", entry.label);
  }
}

Point Plot::at(double x, double y) const { return {kLeft + size_.x * x_.place(x), kTop + size_.y * (1 - y_.place(y))}; }

}  // namespace spca::html
