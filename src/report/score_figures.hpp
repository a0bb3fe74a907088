#pragma once

#include "report/page.hpp"

// Each returns an SVG element whose size does not grow with the data.
namespace spca::html {

inline constexpr Index kMostDots = 4000;

/// The scores on a component and the next, or against the samples' order if there is only one.
std::string scores_figure(const Contents& contents, Index component);

/// Whether dates name all the samples, and do not repeat.
bool is_dated(const Contents& contents);

/// A component's scores in time, for such samples.
std::string series_figure(const Contents& contents, Index component);

}  // namespace spca::html
