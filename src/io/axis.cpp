#include "io/axis.hpp"

#include <algorithm>
#include <memory>

#include "core/checks.hpp"

namespace spca {

Axis Axis::named(Names all) {
  const auto held = std::make_shared<const Names>(std::move(all));
  return {std::ssize(*held),
          [held](Index first, Index count) { return Names(held->begin() + first, held->begin() + first + count); }};
}

Names Annotations::read_checked(const std::string& column, Index size, const std::string& file) const {
  Names values = read(column);
  if (std::ssize(values) == size) return values;
  refuse("the annotation '{}'{} has {} values, where {} are needed", column, file.empty() ? "" : " of " + file,
         values.size(), size);
}

Names::const_iterator find_column(const Names& columns, const std::string& name) {
  const auto exact = std::ranges::find(columns, name);
  return exact != columns.end() ? exact : std::ranges::find(columns, lower_case(name), lower_case);
}

Names decode_categories(IndexSpan codes, const Names& categories, const std::string& place) {
  Names values;
  for (const Index code : codes) {
    if (code >= std::ssize(categories)) refuse("{} has a code, {}, that is past its categories", place, code);
    values.push_back(code < 0 ? "" : categories[code]);
  }
  return values;
}

void for_each_name(const Axis& axis, const std::function<void(Index, const std::string&)>& visit) {
  for (Index first = 0; first < axis.size; first += kNamesPerRead) {
    const Index count = std::min(kNamesPerRead, axis.size - first);
    const Names names = axis.names ? axis.names(first, count) : Names(count);
    for (Index i = 0; i < count; ++i) visit(first + i, names[i]);
  }
}

}  // namespace spca
