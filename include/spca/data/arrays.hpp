#pragma once

#include <cstdint>
#include <span>
#include <variant>

#include "spca/core/types.hpp"

// One rank's block of variables in the caller's memory, for Data::borrow.
namespace spca {

enum class Order {
  by_variable,  ///< Each variable's values lie together: Fortran order, or CSC.
  by_sample     ///< Each sample's values lie together: C order, or CSR.
};

using ValueArray = std::variant<std::span<const double>, std::span<const float>>;
using IndexArray = std::variant<std::span<const std::int32_t>, std::span<const std::int64_t>>;

struct DenseArray {
  ValueArray values;
  Index samples = 0;
  Order order = Order::by_variable;
};

/// Compressed columns or rows, as SciPy has them. Indices may come in any order, and repeated entries are summed.
struct SparseArray {
  ValueArray values;
  IndexArray indices;  ///< Of samples, or of this rank's variables, counted from 0.
  IndexArray starts;   ///< One more than there are variables, or samples.
  Index samples = 0;
  Index variables = 0;  ///< On this rank.
  Order order = Order::by_variable;
};

}  // namespace spca
