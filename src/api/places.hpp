#pragma once

#include "storage/dataset.hpp"

// What the names of a grid's cells say about where they lie. All of it is collective.
namespace spca {

/// √cos(latitude) for each of all the variables. Refuses data that has no latitudes.
Vector area_roots(const Dataset& data);

/// A warning, if the data is a grid of latitudes whose cells differ much in area.
Names area_warnings(const Dataset& data);

}  // namespace spca
