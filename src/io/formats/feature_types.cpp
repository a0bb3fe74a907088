#include "io/formats/feature_types.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "spca/core/errors.hpp"

namespace spca {

std::vector<Doubt> doubt_other_features(const Annotations& features) {
  constexpr const char* kGenes = "Gene Expression";
  const Names spellings{"feature_type", "feature_types"};
  const auto column = std::ranges::find_first_of(features.columns, spellings);
  if (column == features.columns.end()) return {};
  Names types;
  try {
    types = features.read(*column);
  } catch (const InputError&) {
    // The matrix can be read without it.
    return {};
  }
  Indices others;
  std::map<std::string, Index> counts;
  for (Index i = 0; i < std::ssize(types); ++i) {
    if (types[i] == kGenes) continue;
    others.push_back(i);
    ++counts[types[i]];
  }
  if (others.empty() || others.size() == types.size()) return {};
  Names kinds;
  for (const auto& [type, count] : counts) kinds.push_back(fmt::format("{} of type '{}'", count, type));
  return {
      {others, fmt::format("beside its {} genes, the file has features on other scales: {}; to read only the genes, "
                           "add `keep_variables={}={}`",
                           types.size() - others.size(), first_few(kinds, 4), *column, kGenes)}};
}

}  // namespace spca
