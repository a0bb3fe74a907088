#include "io/annotations/annotation.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <filesystem>
#include <unordered_set>

#include "core/date.hpp"
#include "io/hdf5/frames.hpp"
#include "io/name_join.hpp"
#include "io/text/encoding.hpp"
#include "io/text/records.hpp"

namespace spca {
namespace {

constexpr Index kMostTitleRows = 20;

struct NamedValues {
  Names samples;  ///< May be empty.
  Names values;
  bool is_categorical = false;
};

/// A column of AnnData's or loom's, or any list.
std::optional<Annotation> hdf5_column(const h5::Node& root, const std::string& name) {
  for (const char* frame : {"obs", "col_attrs", ""}) {
    if (std::optional<Names> values = frame_column(root, frame, name))
      return Annotation{std::move(*values), is_categorical_column(root, frame, name)};
  }
  return std::nullopt;
}

NamedValues from_hdf5(const std::string& path, const std::string& name) {
  const h5::Node root = h5::Node::open(path);
  const auto column = [&](const std::string& list) { return list.empty() ? std::nullopt : hdf5_column(root, list); };
  std::optional<Annotation> found = column(name);
  if (!found) {
    const bool has_obs = root.has("obs") && root["obs"].is_group();
    const h5::Node holder = has_obs ? root["obs"] : root.has("col_attrs") ? root["col_attrs"] : root;
    throw AbsentAnnotation(
        fmt::format("{} has no annotation '{}'; it has: {}", path, name, fmt::join(holder.children(), ", ")));
  }
  const std::string index = root.has("obs") ? root["obs"].text_attribute("_index") : "";
  for (const std::string& list :
       {index, std::string("_index"), std::string("index"), std::string("CellID"), std::string("sample_names")}) {
    std::optional<Annotation> samples = column(list);
    if (samples && samples->values.size() == found->values.size())
      return {std::move(samples->values), std::move(found->values), found->is_categorical};
  }
  return {{}, std::move(found->values), found->is_categorical};
}

/// Spaces separate the columns of a table that has no other separator, unless it is the one column that is asked for.
char separator_for(const std::string& path, const std::string& name) {
  const char separator = separator_of_text_table(path);
  RecordReader reader(path, separator, {});
  Cells cells;
  for (Index row = 0; row <= kMostTitleRows && reader.next(cells); ++row) {
    if (cells.size() > 1 || lower_case(cells[0]) == lower_case(name)) return separator;
  }
  return ' ';
}

/// `see_row` is shown each row's cells, and which of them is the annotation's.
NamedValues from_table(const std::string& path, const std::string& name, std::size_t id_column, Names& warnings,
                       const std::function<void(const Cells&, std::size_t)>& see_row = {}) {
  RecordReader reader(path, separator_for(path, name), {});
  Cells cells;
  Names header;
  Names first_row;
  // Titles may stand above the header.
  for (Index row = 0; find_column(header, name) == header.end(); ++row) {
    if (row == kMostTitleRows || !reader.next(cells))
      throw AbsentAnnotation(fmt::format("{} has no column '{}'; its first row is: {}", path, name,
                                         excerpt(fmt::format("{}", fmt::join(first_row, ", ")))));
    header.assign(cells.begin(), cells.end());
    if (row == 0) first_row = header;
  }
  const Index place = find_column(header, name) - header.cbegin();
  NamedValues annotation;
  std::string bare_mark;
  for (std::size_t width = 0; reader.next(cells);) {
    // R leaves the row names' column out of the header.
    if (width == 0) width = cells.size() == header.size() + 1 && !cells.back().empty() ? cells.size() : header.size();
    while (cells.size() > width && cells.back().empty()) cells.pop_back();
    const std::size_t column = place + (width - header.size());
    if (cells.size() > width || cells.size() <= column)
      reader.lines().fail("it has {} cells, where {} are expected", cells.size(), width);
    // R writes a missing value bare, and the text "NA" in quotes.
    const bool is_missing = is_missing_mark(cells[column]) && !reader.was_quoted(cells[column]);
    if (is_missing && bare_mark.empty()) bare_mark = cells[column];
    annotation.values.emplace_back(is_missing ? "" : cells[column]);
    if (column != id_column) annotation.samples.emplace_back(id_column < cells.size() ? cells[id_column] : "");
    if (see_row) see_row(cells, column);
  }
  annotation.values = without_marks_among_numbers(std::move(annotation.values));
  if (!bare_mark.empty() && std::ranges::any_of(annotation.values, is_text)) {
    warnings.push_back(
        fmt::format("{} in column '{}' of {} is taken as missing; put it in double quotes if it is a class", bare_mark,
                    name, path));
  }
  if (reader.lines().has_recoded()) warnings.push_back(recoding_warning(path));
  return annotation;
}

/// The samples' names are in the first column, unless it lacks some and another column has them all. If it `may_lack`
/// some, that is the column that has the most.
NamedValues from_table_with_ids(const std::string& path, const std::string& name, const Names& samples, bool may_lack,
                                Names& warnings) {
  NamedValues best = from_table(path, name, 0, warnings);
  const auto named_in = [&](const NameIndex& listed) {
    return std::ranges::count_if(samples, [&](const std::string& sample) { return listed.contains(sample); });
  };
  Index most = named_in(NameIndex(best.samples));
  if (most == std::ssize(samples)) return best;
  const std::unordered_set<std::string_view> wanted(samples.begin(), samples.end());
  Names said_before;
  std::vector<std::size_t> hits;
  from_table(path, name, 0, said_before, [&](const Cells& cells, std::size_t own) {
    hits.resize(std::max(hits.size(), cells.size()));
    for (std::size_t c = 0; c < cells.size(); ++c) hits[c] += c != own && wanted.contains(cells[c]) ? 1 : 0;
  });
  // Each try reads the table again, and a table of small numbers may have many columns that look like names.
  constexpr int kMostTries = 4;
  int tries = 0;
  for (std::size_t c = 1; c < hits.size() && tries < kMostTries; ++c) {
    if (hits[c] < (may_lack ? (wanted.size() + 1) / 2 : wanted.size())) continue;
    ++tries;
    NamedValues by_other = from_table(path, name, c, said_before);
    const NameIndex listed(by_other.samples);
    const Index named = listed.has_repeats() ? 0 : named_in(listed);
    if (named <= most || (!may_lack && named < std::ssize(samples))) continue;
    most = named;
    best = std::move(by_other);
  }
  return best;
}

/// Its samples are named "FAMILY ID", by its first two columns.
NamedValues from_table_with_families(const std::string& path, const std::string& name, Names& warnings) {
  Names keys;
  NamedValues annotation = from_table(path, name, 0, warnings, [&](const Cells& cells, std::size_t /*own*/) {
    keys.push_back(fmt::format("{} {}", cells[0], cells.size() > 1 ? cells[1] : ""));
  });
  annotation.samples = std::move(keys);
  return annotation;
}

/// Lists those that it lacks too, with missing values, if it has any of them.
void add_unlisted(NamedValues& annotation, const Names& samples, const std::string& path, Names& warnings) {
  Names unlisted = samples;
  std::erase_if(unlisted,
                [listed = NameIndex(annotation.samples)](const std::string& name) { return listed.contains(name); });
  if (unlisted.empty() || unlisted.size() == samples.size()) return;
  warnings.push_back(
      fmt::format("{} lacks {} of the {} samples: {}", path, unlisted.size(), samples.size(), first_few(unlisted, 5)));
  std::ranges::move(unlisted, std::back_inserter(annotation.samples));
  annotation.values.resize(annotation.samples.size());
}

/// Where some samples of a file without names were left out, the rest are named by their indices, which rise.
/// Nothing if the names are not such indices of `values`.
std::optional<Names> matched_by_index(const Names& values, const Names& samples) {
  Names matched;
  Index last = -1;
  for (const std::string& sample : samples) {
    const Index index = parse_whole(sample).value_or(-1);
    if (index <= last || index >= std::ssize(values) || sample != std::to_string(index)) return std::nullopt;
    matched.push_back(values[index]);
    last = index;
  }
  return matched;
}

}  // namespace

Names matched_by_name(const Names& listed, const Names& values, const Names& samples, const std::string& table,
                      const char* advice) {
  const NameIndex index(listed);
  for (std::size_t i = 0; i < listed.size() && index.has_repeats(); ++i) {
    if (values[index.first(listed[i])] != values[i])
      refuse("{} gives sample {} two values; keep one", table, listed[i]);
  }
  Names matched;
  for (const std::string& sample : samples) {
    // A result may hold a loom file's names with their escapes.
    std::string plain = sample;
    unescape_xml(plain);
    const Index place = index.first(index.contains(sample) ? sample : plain);
    if (place < 0) refuse("{} lacks sample {}{}", table, sample, advice);
    matched.push_back(values[place]);
  }
  return matched;
}

Annotation read_annotation(const std::string& path, const std::string& name, Index samples, const Names& sample_names,
                           Names& warnings, const SampleMatching& matching) {
  require_readable(path);
  if (!std::filesystem::is_regular_file(path)) refuse("{} is not a plain file; name one with `annotations`", path);
  const bool is_table = !h5::Node::is_hdf5(path);
  NamedValues annotation =
      is_table ? from_table_with_ids(path, name, sample_names, matching.may_lack, warnings) : from_hdf5(path, name);
  Names keys = sample_names;
  if (is_table && !matching.families.empty() && keys != annotation.samples && NameIndex(sample_names).has_repeats()) {
    Names said_before;
    NamedValues by_family = from_table_with_families(path, name, said_before);
    Names pairs = keys;
    for (std::size_t i = 0; i < pairs.size(); ++i) pairs[i].insert(0, matching.families[i] + ' ');
    if (std::ranges::any_of(pairs, [listed = NameIndex(by_family.samples)](const std::string& pair) {
          return listed.contains(pair);
        })) {
      annotation = std::move(by_family);
      keys = std::move(pairs);
    }
  }
  if (matching.may_lack) add_unlisted(annotation, keys, path, warnings);
  if (!annotation.samples.empty() && !keys.empty() && keys != annotation.samples)
    annotation.values = matched_by_name(annotation.samples, annotation.values, keys, path,
                                        " in its first column, and no other column names every sample");
  if (annotation.samples.empty() && !sample_names.empty() && std::ssize(annotation.values) > samples) {
    if (std::optional<Names> matched = matched_by_index(annotation.values, sample_names))
      annotation.values = std::move(*matched);
  }
  if (std::ssize(annotation.values) != samples)
    refuse("{} has {} values of '{}' for {} samples", path, annotation.values.size(), name, samples);
  const bool counts_samples =
      sample_names.empty() &&
      annotation.samples == column_of(index_range(samples), [](Index i) { return std::to_string(i); });
  const std::string by_position = fmt::format("{} is matched to the samples by position, since {}", path,
                                              sample_names.empty() ? "they have no names" : "it does not name them");
  if ((annotation.samples.empty() || sample_names.empty()) && !counts_samples && !matching.is_input &&
      std::ranges::count(warnings, by_position) == 0)
    warnings.push_back(by_position);
  return {std::move(annotation.values), annotation.is_categorical};
}

std::optional<Annotation> annotation_of_dates(const Names& samples, const std::string& name) {
  const std::string key = lower_case(name);
  const std::vector<Date> dates = has_word("year month time date", key) ? dates_in(samples) : std::vector<Date>();
  if (dates.empty()) return std::nullopt;
  if (!has_word("year month", key)) return Annotation{samples};
  return Annotation{
      column_of(dates, [&](const Date& date) { return std::to_string(key == "year" ? date.year : date.month); })};
}

}  // namespace spca
