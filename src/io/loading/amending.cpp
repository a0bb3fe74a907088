#include "io/loading/amending.hpp"

#include "core/checks.hpp"
#include "io/annotations/annotation.hpp"
#include "io/name_join.hpp"

namespace spca {

void add_sample_annotations(FileMatrix& matrix, const std::string& sheet) {
  Axis& samples = matrix.samples_in == SamplesIn::rows ? matrix.rows : matrix.columns;
  samples.further = [axis = samples, sheet](const std::string& column, Names& warnings) -> std::optional<Names> {
    // The sheet knows nothing of what the format leaves out.
    Indices items = index_range(axis.size);
    std::erase_if(items, [&](Index item) { return std::ranges::binary_search(axis.left_out, item); });
    const Names names = axis.names ? select(axis.names(0, axis.size), items) : Names();
    std::optional<Annotation> found = annotation_of_dates(names, column);
    try {
      const bool has_families = axis.are_people && !axis.annotations.columns.empty();
      if (!sheet.empty())
        found = read_annotation(sheet, column, std::ssize(items), names, warnings,
                                {has_families ? axis.annotations.read("family") : Names(), true});
    } catch (const AbsentAnnotation& absent) {
      if (!found) warnings.emplace_back(absent.what());
    }
    if (!found) return std::nullopt;
    Names values(axis.size);
    for (std::size_t i = 0; i < items.size(); ++i) values[items[i]] = std::move(found->values[i]);
    return values;
  };
}

void name_variables_by(const Communicator& comm, FileMatrix& matrix, const std::string& column,
                       const std::string& path) {
  if (column.empty()) return;
  Axis& axis = matrix.samples_in == SamplesIn::rows ? matrix.columns : matrix.rows;
  Names names;
  comm.agree_on_root([&] {
    const Names& columns = axis.annotations.columns;
    const auto found = find_column(columns, column);
    if (found == columns.end())
      refuse("for `name_by`, the variables of {} have no annotation '{}'; they have: {}", path, column,
             columns.empty() ? "none" : first_few(columns, 20));
    Names values = axis.annotations.read_checked(*found, axis.size, path);
    for (const Index item : axis.left_out) values[item].clear();
    const NameIndex index(values);
    for_each_name(axis, [&](Index item, const std::string& own) {
      const std::string old = axis.names ? own : std::to_string(item);
      const std::string& value = values[item];
      const bool is_shared = index.next_repeat(index.first(value)) >= 0;
      names.push_back(value.empty() ? old
                      : is_shared   ? fmt::format("{} ({})", value, old.substr(0, old.find(';')))
                                    : value);
    });
  });
  comm.bcast(names);
  axis.names = Axis::named(std::move(names)).names;
}

}  // namespace spca
