#pragma once

#include "io/hdf5/node.hpp"

namespace spca {

struct Choice {
  h5::Node node;
  bool is_guess = false;
};

/// The node `wanted`; if that is empty, the node `usual`. Failing that, it guesses the only one that `is_wanted` takes,
/// but only if the file holds nothing else that the user could mean.
Choice choose_node(const h5::Node& root, const std::string& wanted, const std::string& usual,
                   bool (*is_wanted)(const h5::Node&));

}  // namespace spca
