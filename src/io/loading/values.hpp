#pragma once

#include "io/choosing.hpp"
#include "io/origin.hpp"

// How any format's values get into the ranks' storage. Both are collective.
namespace spca {

OwnColumns load_values(const Communicator& comm, const FileMatrix& matrix, const ChosenPart& chosen);
/// A dense stream's values must fit `dense_type`.
OwnColumns load_values(const Communicator& comm, const SampleStream& stream, ElementType dense_type);

}  // namespace spca
