#pragma once

#include "io/arrays/array.hpp"
#include "io/axis.hpp"

// The names and annotations that a field's coordinates give to its samples and its cells.
namespace spca {

/// The one that CF's attributes mark as time, or failing that its name. One of length 1 comes last.
std::optional<Index> time_dimension(const std::vector<Dimension>& dimensions, const Indices& shape);

Axis axis_of_samples(const Dimension& dimension, Index size);

/// The cells lie along all the dimensions but `sampled`, and the last varies fastest.
Axis axis_of_cells(const Array& field, const std::vector<Dimension>& dimensions, Index sampled);

}  // namespace spca
