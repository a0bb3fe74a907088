#pragma once

#include "io/arrays/array.hpp"
#include "io/file_matrix.hpp"
#include "parallel/communicator.hpp"

// A field is an array of three or more dimensions, read as samples by cells.
namespace spca {

/// The samples lie along the time dimension, or else along the first. It reads only the coordinates. ERA5's
/// `expver` is merged away, unless the selection speaks of it.
FileMatrix describe_field(const Array& field, const std::string& format, const Selection& selection);

/// Cells named in `wanted_variables` stay, so that a result applies to a file in which some of its cells are empty.
/// Collective. It does nothing to a matrix that is no field.
void leave_out_empty_cells(const Communicator& comm, FileMatrix& matrix, const Names& wanted_variables);

}  // namespace spca
