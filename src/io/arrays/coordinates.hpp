#pragma once

#include "io/arrays/array.hpp"
#include "io/file_matrix.hpp"

// The names and annotations that a field's coordinates give to its samples and its cells.
namespace spca {

/// The one that CF's attributes mark as time, or failing that its name. One of length 1 comes last.
std::optional<Index> time_dimension(const std::vector<Dimension>& dimensions, const Indices& shape);

/// Its dimensions. One that has no coordinate takes the list of texts that the array names as its labels, if there is
/// one.
std::vector<Dimension> labelled_dimensions(const Array& array);

Axis axis_of_samples(const Dimension& dimension, Index size);

/// Gives the axes of a two-dimensional array that have no names those of its coordinates, and their annotations.
void name_by_coordinates(FileMatrix& matrix, const Array& array, const ReadOptions& options);

/// The cells lie along all the dimensions but `sampled`, and the last varies fastest.
Axis axis_of_cells(const Array& field, const std::vector<Dimension>& dimensions, Index sampled);

}  // namespace spca
