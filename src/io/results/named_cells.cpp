#include "io/results/named_cells.hpp"

#include <cmath>

#include "io/arrays/cell_name.hpp"
#include "io/text/line_reader.hpp"

namespace spca {

void NamedDimension::add(std::string_view label) {
  const auto [found, is_new] = code_of_label.try_emplace(std::string(label), labels.size());
  if (is_new) labels.emplace_back(label);
  codes.push_back(found->second);
}

Vector NamedDimension::numbers() const {
  const Vector of_label = column_of(labels, [](const std::string& label) { return parse_real(label).value_or(NAN); });
  return column_of(codes, [&](std::int32_t code) { return of_label[code]; });
}

bool NamedCells::add(const std::string& name) {
  const std::optional<CellName> cell = CellName::parse(name);
  if (!cell) return false;
  const bool is_first = dimensions.empty();
  for (const auto& [parts, named] : {std::pair(&cell->dimensions, &dimensions), {&cell->others, &others}}) {
    for (std::size_t d = 0; is_first && d < parts->size(); ++d) named->push_back({std::string((*parts)[d].key)});
    if (!std::ranges::equal(*parts, *named, {}, &CellName::Part::key, &NamedDimension::key)) return false;
    for (std::size_t d = 0; d < named->size(); ++d) (*named)[d].add((*parts)[d].value);
  }
  return true;
}

std::optional<NamedCells> NamedCells::of(const StoredResult& result) {
  // Most results are of no grid, and the first read shows that.
  constexpr Index kNamesAtOnce = Index{1} << 14;
  NamedCells named;
  for (Index first = 0; first < result.variables(); first += kNamesAtOnce) {
    for (const std::string& name :
         result.variable_names(index_range(std::min(kNamesAtOnce, result.variables() - first), first))) {
      if (!named.add(name)) return std::nullopt;
    }
  }
  return named.dimensions.empty() ? std::nullopt : std::optional(std::move(named));
}

}  // namespace spca
