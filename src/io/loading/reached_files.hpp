#pragma once

#include "storage/dataset.hpp"

namespace spca {

/// `path` first, and then every file that reading it may read: an HDF5 file's virtual sources, external storage and
/// external links, to any depth; a 10x folder's members; a zarr store's files; a bag of words' vocabulary. A file that
/// is named and missing is listed too, since one made in its place would be read. For one process.
Names files_reached_by(const std::string& path);

}  // namespace spca
