#pragma once

#include "io/axis.hpp"

namespace spca {

/// A 10x file may list antibodies, guides or peaks among its genes. Gives a doubt about those, if the annotations of
/// the features show any.
std::vector<Doubt> doubt_other_features(const Annotations& features);

}  // namespace spca
