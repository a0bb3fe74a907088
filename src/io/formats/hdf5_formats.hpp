#pragma once

#include "io/hdf5/choice.hpp"
#include "io/hdf5/matrix.hpp"

// Each format that lives in HDF5 finds its matrix, or says that the file is not its own. None communicates.
namespace spca {

std::optional<Hdf5Matrix> locate_anndata(const h5::Node& root, const ReadOptions& options);
std::optional<Hdf5Matrix> locate_tenx_hdf5(const h5::Node& root, const ReadOptions& options);
std::optional<Hdf5Matrix> locate_loom(const h5::Node& root, const ReadOptions& options);
std::optional<Hdf5Matrix> locate_biom(const h5::Node& root, const ReadOptions& options);
std::optional<Hdf5Matrix> locate_matlab(const h5::Node& root, const ReadOptions& options);
/// Nothing unless an AnnData holds the matrix, at any depth of the file.
std::optional<Hdf5Matrix> as_part_of_anndata(const h5::Node& root, const Choice& choice);

/// Any other HDF5 file, netCDF-4 among them.
FileMatrix open_plain_hdf5(const h5::Node& root, const ReadOptions& options);

/// A two-dimensional numeric dataset, or a group in the CSR or CSC layout of SciPy and AnnData.
bool is_matrix(const h5::Node& node);
Hdf5Matrix describe_matrix(const Choice& choice, const std::string& format);

/// The first of `paths` that `group` has.
std::optional<NameList> first_name_list(const h5::Node& group, const Names& paths);

}  // namespace spca
