#pragma once

#include "io/file_matrix.hpp"

// What the user's options add to the axes that a format has found.
namespace spca {

/// Lets the samples be chosen by the columns of `sheet`, if that is not empty, and by their dates if those name them.
void add_sample_annotations(FileMatrix& matrix, const std::string& sheet);

/// Names the variables by an annotation, if `column` is not empty. One that has no value keeps its name, and those that
/// share a value get their old names after it, up to any semicolon. Collective.
void name_variables_by(const Communicator& comm, FileMatrix& matrix, const std::string& column,
                       const std::string& path);

}  // namespace spca
