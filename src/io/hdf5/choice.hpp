#pragma once

#include "io/hdf5/node.hpp"

namespace spca {

struct Choice {
  h5::Node node;
  bool is_guess = false;
};

/// A numeric dataset of three or more dimensions.
bool is_field(const h5::Node& node);

enum class Fields { refused, read };

/// By the rules of choose_path, where the matrices are the nodes that `is_wanted` takes.
Choice choose_node(const h5::Node& root, const std::string& wanted, const std::string& usual,
                   bool (*is_wanted)(const h5::Node&), Fields fields = Fields::refused);

}  // namespace spca
