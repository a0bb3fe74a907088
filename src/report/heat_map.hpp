#pragma once

#include "io/results/stored_result.hpp"
#include "report/coloring.hpp"

namespace spca::html {

inline constexpr std::size_t kMostClassesInHeatMap = 40;

/// The mean score of each class on each of the first `components`, in standard deviations of that component.
std::string heat_map_figure(const StoredResult& result, Index components, const Coloring& classes);

}  // namespace spca::html
