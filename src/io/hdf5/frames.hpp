#pragma once

#include "io/axis.hpp"
#include "io/hdf5/node.hpp"

// A frame is a group of lists, or a list of records, that annotates an axis: AnnData's obs and var, loom's attributes,
// 10x's features.
namespace spca {

bool is_loom(const h5::Node& root);

/// A column as text, from any of the forms that AnnData's versions write. A missing value is empty.
std::optional<Names> frame_column(const h5::Node& root, const std::string& frame, const std::string& name);

/// Whether a column that the frame has is one of AnnData's categoricals, or holds booleans.
bool is_categorical_column(const h5::Node& root, const std::string& frame, const std::string& name);

/// None if the file has no such frame. They open the file again, so that they may outlive the matrix.
Annotations frame_annotations(const h5::Node& root, const std::string& frame);

}  // namespace spca
