#pragma once

#include "io/origin.hpp"

namespace spca {

struct SampleMatching {
  /// Of the samples. Where their names repeat, a table's first two columns are then the family and the name.
  Names families = {};
  bool may_lack = false;  ///< Samples that the file does not list get a missing value, and a warning.
  bool is_input = false;  ///< The samples were read from this very file, so their order is no guess.
};

/// The annotation `name` of each sample of a result, from a table with a header, an AnnData or loom file, or a list in
/// any HDF5 file. Samples are matched by name where both sides have names. Samples that are named by their index in
/// a file take the values at those indices of a longer list without names. A missing value is empty. For one process.
Annotation read_annotation(const std::string& path, const std::string& name, Index samples, const Names& sample_names,
                           Names& warnings, const SampleMatching& matching = {});

/// Samples that are named by dates have a year, a month, and that date as their time. Otherwise there is nothing.
std::optional<Annotation> annotation_of_dates(const Names& samples, const std::string& name);

/// The values in the order of `samples`, where values[i] is of listed[i]. Refuses a sample that is not listed, or that
/// has two values. `table` names their source, and `advice` ends the first message.
Names matched_by_name(const Names& listed, const Names& values, const Names& samples, const std::string& table,
                      const char* advice);

}  // namespace spca
