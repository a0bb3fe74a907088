#pragma once

#include "io/results/stored_result.hpp"
#include "report/coloring.hpp"

// Each returns an SVG element whose size does not grow with the data.
namespace spca::html {

inline constexpr Index kMostBars = 20;

/// The largest loadings of a component, as named bars.
std::string loadings_figure(const StoredResult& result, Index component);
/// The groups of a component, by their shares of its squared loadings.
std::string groups_figure(const std::vector<ChosenGroup>& groups, Index component);
/// How often the half-samples chose the variables of its largest loadings, and the few others that they chose most.
std::string stability_figure(const StoredResult& result, Index component);
/// Each component's share of the variance, beside what it recovers and dense PCA's share if those are given.
std::string variance_figure(Values shares, Values recovered, Values dense_shares);
std::string path_figure(const StoredResult& path);
std::string panel_curve_figure(const ChosenPanel& panel);
/// What each of its first variables adds.
std::string panel_gains_figure(const StoredResult& result, const ChosenPanel& panel);
std::string cross_validation_figure(const std::vector<CurvePoint>& curve, Index chosen, double total_variance);

}  // namespace spca::html
