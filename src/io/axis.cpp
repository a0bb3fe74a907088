#include "io/axis.hpp"

#include <memory>

namespace spca {

Axis Axis::named(Names all) {
  const auto held = std::make_shared<const Names>(std::move(all));
  return {std::ssize(*held),
          [held](Index first, Index count) { return Names(held->begin() + first, held->begin() + first + count); }};
}

void for_each_name(const Axis& axis, const std::function<void(Index, const std::string&)>& visit) {
  constexpr Index kNamesInBlock = Index{1} << 16;
  for (Index first = 0; first < axis.size; first += kNamesInBlock) {
    const Index count = std::min(kNamesInBlock, axis.size - first);
    const Names names = axis.names ? axis.names(first, count) : Names(count);
    for (Index i = 0; i < count; ++i) visit(first + i, names[i]);
  }
}

}  // namespace spca
