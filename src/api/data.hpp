#pragma once

#include "spca/spca.hpp"
#include "storage/dataset.hpp"

namespace spca {

const Dataset& dataset_of(const Data& data);

}  // namespace spca
