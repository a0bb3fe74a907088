#include "io/streams/stack.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <limits>
#include <unordered_map>

#include "core/checks.hpp"
#include "io/name_join.hpp"

namespace spca {
namespace {

using StackedFiles = std::vector<StackedFile>;

bool is_left_out_of(const Axis& axis, Index item) { return std::ranges::binary_search(axis.left_out, item); }

Index data_items_of(const Axis& axis) { return axis.size - std::ssize(axis.left_out); }

void append_unless_there(Names& all, const std::string& text) {
  if (std::ranges::find(all, text) == all.end()) all.push_back(text);
}

/// place_of(item) is where an item lies in the stack, or −1. Nothing is left of a doubt about items that are not there.
void carry_doubts(const Axis& from, const std::function<Index(Index)>& place_of, Axis& to) {
  for (const Doubt& doubt : from.doubts) {
    Indices items;
    for (const Index item : doubt.items) {
      // An item past the axis stands for one that no choice settles.
      const Index place = item < from.size ? place_of(item) : std::numeric_limits<Index>::max();
      if (place >= 0) items.push_back(place);
    }
    if (items.empty()) continue;
    auto same = std::ranges::find(to.doubts, doubt.warning, &Doubt::warning);
    if (same == to.doubts.end()) same = to.doubts.insert(same, {{}, doubt.warning});
    same->items.insert(same->items.end(), items.begin(), items.end());
  }
}

Axis match_by_position(StackedFiles& files) {
  const Index count = data_items_of(files[0].matrix.variables());
  for (const StackedFile& file : files) {
    if (data_items_of(file.matrix.variables()) != count) {
      refuse(
          "{} has {} variables and {} has {}; without names they are matched by position, so there must be equally "
          "many",
          files[0].path, count, file.path, data_items_of(file.matrix.variables()));
    }
  }
  for (StackedFile& file : files) {
    file.variables = index_range(file.matrix.variables().size);
    std::erase_if(file.variables, [&](Index item) { return is_left_out_of(file.matrix.variables(), item); });
  }
  return {count};
}

std::string example_names(const Axis& axis, IndexSpan items) {
  Names examples;
  for (const Index item : items) {
    if (examples.size() < 3 && !is_left_out_of(axis, item)) examples.push_back(axis.names(item, 1)[0]);
  }
  return fmt::format("{}", fmt::join(examples, ", "));
}

/// What is data comes first, so that a column that is not cannot take the place of one with the same name.
Indices data_first(const Axis& axis) {
  Indices order = index_range(axis.size);
  std::stable_partition(order.begin(), order.end(), [&](Index item) { return !is_left_out_of(axis, item); });
  return order;
}

Axis match_by_name(StackedFiles& files) {
  const Axis& first = files[0].matrix.variables();
  const Names names = first.names(0, first.size);
  const Indices order = data_first(first);
  Indices common = index_range(first.size);
  std::vector<bool> is_data(first.size, true);
  for (StackedFile& file : files) {
    const Axis& axis = file.matrix.variables();
    const Indices own_order = data_first(axis);
    const Names own = select(axis.names(0, axis.size), own_order);
    NameIndex index(own);
    file.variables.assign(first.size, -1);
    for (const Index item : order) {
      if (const Index place = index.pair(names[item]).place; place >= 0) file.variables[item] = own_order[place];
    }
    Indices before = common;
    std::erase_if(before, [&](Index item) { return !is_data[item]; });
    std::erase_if(common, [&](Index item) { return file.variables[item] < 0; });
    for (const Index item : common) is_data[item] = is_data[item] && !is_left_out_of(axis, file.variables[item]);
    if (std::ranges::none_of(common, [&](Index item) { return is_data[item]; })) {
      refuse("the files have no variable in common: {} has names such as {}, and {} such as {}; name them alike",
             &file - files.data() <= 1 ? files[0].path : "every file before it", example_names(first, before),
             file.path, example_names(axis, index_range(axis.size)));
    }
  }
  for (StackedFile& file : files) file.variables = select(file.variables, common);
  Axis axis = Axis::named(select(names, common));
  for (Index j = 0; j < axis.size; ++j) {
    if (!is_data[common[j]]) axis.left_out.push_back(j);
  }
  return axis;
}

/// Each column comes from the first file that has it.
Annotations stacked_variable_annotations(const StackedFiles& files) {
  Annotations all;
  std::vector<std::function<Names(const std::string&)>> readers;
  for (const StackedFile& file : files) {
    const Axis& axis = file.matrix.variables();
    for (const std::string& column : axis.annotations.columns) {
      if (std::ranges::find(all.columns, column) != all.columns.end()) continue;
      all.columns.push_back(column);
      readers.emplace_back([&file, &axis](const std::string& name) {
        return select(axis.annotations.read_checked(name, axis.size, file.path), file.variables);
      });
    }
  }
  all.read = [readers, columns = all.columns](const std::string& name) {
    return readers[std::ranges::find(columns, name) - columns.begin()](name);
  };
  return all;
}

Axis stack_variables(StackedFiles& files) {
  const auto is_named = [](const StackedFile& file) { return file.matrix.variables().names != nullptr; };
  const auto named = std::ranges::find_if(files, is_named);
  const auto unnamed = std::ranges::find_if_not(files, is_named);
  if (named != files.end() && unnamed != files.end())
    refuse("{} names its variables and {} does not, so they cannot be matched; name them in all files, or in none",
           named->path, unnamed->path);
  Axis axis = named == files.end() ? match_by_position(files) : match_by_name(files);
  for (const StackedFile& file : files) {
    Indices places(file.matrix.variables().size, -1);
    for (Index j = 0; j < axis.size; ++j) places[file.variables[j]] = j;
    carry_doubts(
        file.matrix.variables(), [&](Index item) { return places[item]; }, axis);
  }
  axis.annotations = stacked_variable_annotations(files);
  return axis;
}

/// A sample without a name always goes by its file and its index there.
Names stacked_sample_names(const StackedFiles& files, const Axis& whole) {
  Names names;
  Indices ends;
  for (const StackedFile& file : files) {
    const Axis& axis = file.matrix.samples();
    if (axis.names) std::ranges::move(axis.names(0, axis.size), std::back_inserter(names));
    for (Index item = 0, index = 0; !axis.names && item < axis.size; ++item)
      names.push_back(is_left_out_of(axis, item) ? "" : fmt::format("{}:{}", file.label, index++));
    ends.push_back(std::ssize(names));
  }
  const auto file_of = [&](Index item) { return std::ranges::upper_bound(ends, item) - ends.begin(); };
  std::unordered_map<std::string_view, Index> homes(names.size());
  bool repeats = false;
  for (Index item = 0; item < whole.size && !repeats; ++item)
    repeats =
        !is_left_out_of(whole, item) && homes.try_emplace(names[item], file_of(item)).first->second != file_of(item);
  for (Index item = 0; repeats && item < whole.size; ++item) {
    const StackedFile& file = files[file_of(item)];
    if (file.matrix.samples().names) names[item] = file.label + ":" + names[item];
  }
  return names;
}

Annotations stacked_sample_annotations(std::span<const StackedFile> files) {
  Annotations all{{kFileAnnotation}};
  for (const std::string& column : files[0].matrix.samples().annotations.columns) {
    const auto has_it = [&](const StackedFile& file) {
      return std::ranges::count(file.matrix.samples().annotations.columns, column) > 0;
    };
    if (column != kFileAnnotation && std::ranges::all_of(files, has_it)) all.columns.push_back(column);
  }
  all.read = [files](const std::string& column) {
    Names values;
    for (const StackedFile& file : files) {
      const Axis& axis = file.matrix.samples();
      std::ranges::move(column == kFileAnnotation ? Names(axis.size, file.label)
                                                  : axis.annotations.read_checked(column, axis.size, file.path),
                        std::back_inserter(values));
    }
    return values;
  };
  return all;
}

Axis stack_samples(const StackedFiles& files) {
  Axis whole;
  for (const StackedFile& file : files) {
    const Axis& axis = file.matrix.samples();
    for (const Index item : axis.left_out) whole.left_out.push_back(whole.size + item);
    carry_doubts(
        axis, [&](Index item) { return whole.size + item; }, whole);
    whole.size += axis.size;
  }
  if (std::ranges::any_of(files, [](const StackedFile& file) { return file.matrix.samples().names != nullptr; }))
    whole.names = Axis::named(stacked_sample_names(files, whole)).names;
  whole.annotations = stacked_sample_annotations(files);
  return whole;
}

void describe_stack(const StackedFiles& files, FileMatrix& outline) {
  const Index common = data_items_of(outline.columns);
  Index most = 0;
  Names losses;
  for (const StackedFile& file : files) {
    for (const std::string& notice : file.matrix.notices) append_unless_there(outline.notices, notice);
    for (const std::string& warning : file.matrix.warnings) append_unless_there(outline.warnings, warning);
    const Index own = data_items_of(file.matrix.variables());
    most = std::max(most, own);
    if (10 * (own - common) > own) losses.push_back(fmt::format("{} loses {} of its {}", file.path, own - common, own));
  }
  outline.notices.push_back(
      !outline.columns.names
          ? fmt::format("stacked {} files, and matched their {} variables by position", files.size(), common)
      : most == common ? fmt::format("stacked {} files, which have the same {} variables", files.size(), common)
                       : fmt::format("stacked {} files on the {} variables that all have; the largest has {}",
                                     files.size(), common, most));
  if (!losses.empty()) {
    outline.warnings.push_back(
        fmt::format("only {} variables are in all the files, so {}; check that they are named alike", common,
                    first_few(losses, 3)));
  }
}

}  // namespace

ElementType Stack::dense_type() const {
  std::optional<ElementType> common;
  for (const StackedFile& file : files) {
    const auto* source = std::get_if<DenseSource>(&file.matrix.values);
    if (source == nullptr || source->type == ElementType::float64) return ElementType::float64;
    common = common.value_or(source->type) == source->type ? source->type : ElementType::float32;
  }
  return common.value_or(ElementType::float64);
}

std::shared_ptr<const Stack> stack_files(const Communicator& comm, std::vector<StackedFile> files) {
  const auto stack = std::make_shared<Stack>();
  stack->files = std::move(files);
  FileMatrix& outline = stack->outline;
  comm.agree_on_root([&] {
    outline.columns = stack_variables(stack->files);
    outline.rows = stack_samples(stack->files);
    describe_stack(stack->files, outline);
    Names formats;
    outline.path_in_file = stack->files[0].matrix.path_in_file;
    for (const StackedFile& file : stack->files) {
      append_unless_there(formats, file.matrix.format);
      if (file.matrix.path_in_file != outline.path_in_file) outline.path_in_file.clear();
    }
    outline.format = fmt::format("{}", fmt::join(formats, " + "));
  });
  share_outline(comm, outline);
  for (StackedFile& file : stack->files) comm.bcast(file.variables);
  return stack;
}

}  // namespace spca
