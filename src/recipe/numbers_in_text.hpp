#pragma once

#include <optional>

#include "storage/dataset.hpp"

namespace spca {

std::optional<double> as_number(std::string_view text);

/// Batches are often numbered.
bool look_like_labels(Values numbers);

/// A covariate's values, with decimal points or else with decimal commas; nothing if they are not all numbers.
std::optional<Vector> as_numbers(const Names& texts);

/// For a covariate that would be taken as classes: refuses it, or warns, if it looks like a quantity with faulty cells.
void doubt_classes(const Dataset& data, const std::string& name, const Annotation& annotation, Names& warnings);

}  // namespace spca
