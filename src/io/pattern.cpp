#include "io/pattern.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>
#include <unordered_map>
#include <utility>

#include "io/chromosome.hpp"
#include "io/coordinate_names.hpp"
#include "io/text/line_reader.hpp"
#include "io/value_range.hpp"

namespace spca {
namespace {

constexpr std::size_t kNearestListed = 5;

Index edit_distance(std::string_view a, std::string_view b) {
  Indices row = index_range(std::ssize(b) + 1);
  for (const char letter : a) {
    Index diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j)
      diagonal = std::exchange(row[j], std::min({row[j] + 1, row[j - 1] + 1, diagonal + (letter != b[j - 1])}));
  }
  return row.back();
}

/// The few texts that are nearest to one.
class Nearest {
 public:
  explicit Nearest(std::string_view wanted) : wanted_(lower_case(excerpt(wanted))) { std::erase(wanted_, '*'); }

  void offer(const std::string& text) {
    if (text.empty()) return;
    best_.emplace(edit_distance(wanted_, lower_case(excerpt(text))), excerpt(text));
    if (best_.size() > kNearestListed) best_.erase(std::prev(best_.end()));
  }

  std::string listed() const {
    Names texts;
    for (const auto& [distance, text] : best_) texts.push_back(text);
    return fmt::format("{}", fmt::join(texts, ", "));
  }

 private:
  std::string wanted_;
  std::set<std::pair<Index, std::string>> best_;
};

/// The names or values that a pattern asks for, and which of them have been met.
class Terms {
 public:
  Terms(Names terms, bool has_globs) : terms_(std::move(terms)), is_met_(terms_.size()) {
    for (std::size_t t = 0; t < terms_.size(); ++t) {
      if (!exact_.emplace(terms_[t], t).second) is_met_[t] = true;
      if (has_globs && terms_[t].find('*') != std::string::npos) globs_.push_back(t);
    }
  }

  bool match_exactly(const std::string& text) {
    const auto found = exact_.find(text);
    return found != exact_.end() && (is_met_[found->second] = true);
  }

  bool match(const std::string& text) {
    bool matches = match_exactly(text);
    for (const std::size_t t : globs_) {
      if (matches_glob(terms_[t], text)) is_met_[t] = matches = true;
    }
    return matches;
  }

  Names unmatched() const {
    Names left;
    for (std::size_t t = 0; t < terms_.size(); ++t) {
      if (!is_met_[t]) left.push_back(terms_[t]);
    }
    return left;
  }

 private:
  Names terms_;
  std::vector<bool> is_met_;
  std::unordered_map<std::string_view, std::size_t> exact_;
  std::vector<std::size_t> globs_;
};

Names terms_between_commas(std::string_view list, const std::string& option) {
  Names terms;
  for (std::size_t start = 0, end = 0; end != std::string_view::npos; start = end + 1) {
    end = list.find(',', start);
    terms.emplace_back(trim(list.substr(start, end - start)));
    if (terms.back().empty()) refuse("{} has an empty name in '{}'", option, excerpt(list));
  }
  return terms;
}

Names terms_in_file(const std::string& path) {
  LineReader lines(path);
  Names terms;
  for (std::string_view line; lines.next_filled(line);) {
    const bool is_quoted = line.size() > 1 && line[0] == '"' && line.back() == '"';
    terms.emplace_back(is_quoted ? line.substr(1, line.size() - 2) : line);
  }
  if (terms.empty()) refuse("{} lists no names", path);
  return terms;
}

/// Calls visit(item, index, name). An item that the format leaves out has the index −1; one without a name is named by
/// its index.
template <class Visit>
void for_each_item(const Axis& axis, Visit&& visit) {
  auto next_left_out = axis.left_out.begin();
  for_each_name(axis, [&](Index item, const std::string& name) {
    const bool is_left_out = next_left_out != axis.left_out.end() && *next_left_out == item;
    const Index index = is_left_out ? -1 : item - (next_left_out - axis.left_out.begin());
    next_left_out += is_left_out ? 1 : 0;
    visit(item, index, axis.names || is_left_out ? name : std::to_string(index));
  });
}

Picked pick_by_name(const Axis& axis, Terms terms, bool is_drop, const std::string& whole) {
  Picked picked{std::vector<bool>(axis.size)};
  bool is_one_name = false;
  for_each_item(axis, [&](Index item, Index index, const std::string& name) {
    picked.items[item] = index >= 0 || is_drop ? terms.match(name) : terms.match_exactly(name);
    // A name may hold commas.
    if (name == whole && whole.find(',') != std::string::npos) is_one_name = true;
  });
  if (is_one_name) return pick_by_name(axis, Terms({whole}, false), is_drop, "");
  for (std::string& term : terms.unmatched()) {
    Index item = term.starts_with('#') ? parse_whole(term.substr(1)).value_or(-1) : -1;
    if (item < 0 || item >= axis.size - std::ssize(axis.left_out)) {
      picked.unmatched.push_back(std::move(term));
      continue;
    }
    for (const Index skipped : axis.left_out) item += skipped <= item ? 1 : 0;
    picked.items[item] = true;
  }
  if (picked.unmatched.empty()) return picked;
  if (!axis.names) {
    picked.advice = fmt::format("they have no names, and go by #0 to #{}", axis.size - std::ssize(axis.left_out) - 1);
    return picked;
  }
  Nearest nearest(picked.unmatched[0]);
  for_each_name(axis, [&](Index /*item*/, const std::string& name) { nearest.offer(name); });
  picked.advice = "the nearest names are: " + nearest.listed();
  return picked;
}

/// One spelling for 1, 1.0 and true, since files differ in how they keep numbers and truth.
std::string canonical_value(const std::string& text) {
  const std::string word = lower_case(excerpt(text));
  if (word == "true" || word == "false") return word == "true" ? "1" : "0";
  const std::size_t point = text.find('.');
  const bool ends_in_zeros = point != std::string::npos && text.find_first_not_of('0', point + 1) == std::string::npos;
  return ends_in_zeros && parse_real(text) ? text.substr(0, point) : text;
}

/// Whether 23 to 26 can only be other names for X, Y, XY and MT.
bool may_be_human(const Names& chromosomes) {
  std::set<std::string> plain;
  for (const std::string& name : std::set(chromosomes.begin(), chromosomes.end()))
    plain.insert(canonical_chromosome(name));
  return std::ranges::none_of(plain, [&](const std::string& name) {
    return parse_whole(name) > 26 || (human_chromosome(name) != name && plain.contains(human_chromosome(name)));
  });
}

/// COLUMN=VALUE,VALUE,...
struct Condition {
  std::string column;
  Names values;  ///< Of all the items.
  Names wanted;
};

Picked pick_by_annotation(const Axis& axis, Condition condition, bool is_drop) {
  const std::string& column = condition.column;
  const Names& values = condition.values;
  const bool is_chromosome = lower_case(column) == "chromosome";
  const bool is_human = is_chromosome && may_be_human(values);
  const auto canonical = [&](const std::string& text) {
    if (axis.are_people && column == "sex") return canonical_value(plink_sex(text));
    return canonical_value(is_human ? human_chromosome(text) : is_chromosome ? canonical_chromosome(text) : text);
  };
  std::vector<std::pair<std::string, ValueRange>> ranges;
  for (std::string& term : condition.wanted) {
    const bool is_value = std::ranges::find(values, term) != values.end();
    if (is_chromosome && !is_value && lower_case(term) == "autosomes") {
      if (!is_human)
        refuse(
            "autosomes stands for 1 to 22, and these chromosomes are not a person's; give a range, as in "
            "chromosome=1..29");
      term = "1..22";
    }
    const std::optional<ValueRange> range = is_value ? std::nullopt : ValueRange::parse(term, column);
    if (range) ranges.emplace_back(term, *range);
    if (!range) term = canonical(term);
  }
  Terms terms(std::move(condition.wanted), true);
  Picked picked{std::vector<bool>(axis.size)};
  for (Index i = 0; i < axis.size; ++i) {
    if (values[i].empty() || (!is_drop && std::ranges::binary_search(axis.left_out, i))) continue;
    const std::string value = canonical(values[i]);
    picked.items[i] = terms.match(value);
    for (const auto& [term, range] : ranges) {
      if (range.holds(value)) picked.items[i] = terms.match_exactly(term);
    }
  }
  picked.unmatched = terms.unmatched();
  if (picked.unmatched.empty()) return picked;
  Nearest nearest(picked.unmatched[0]);
  for (const std::string& value : std::set(values.begin(), values.end())) nearest.offer(value);
  picked.advice = nearest.listed().empty()
                      ? fmt::format("'{}' is empty", column)
                      : fmt::format("the nearest values of '{}' are: {}", column, nearest.listed());
  return picked;
}

std::optional<Condition> condition_in(const Axis& axis, std::string_view text, const std::string& option,
                                      Names& warnings) {
  const std::size_t equals = text.find('=');
  if (equals == std::string_view::npos) return std::nullopt;
  std::string column(trim(text.substr(0, equals)));
  const Names& columns = axis.annotations.columns;
  auto own = find_column(columns, column);
  // Files spell the coordinates in several ways.
  for (const auto is_kind : {is_latitude, is_longitude}) {
    if (own == columns.end() && is_kind(column) && std::ranges::count_if(columns, is_kind) == 1)
      own = std::ranges::find_if(columns, is_kind);
  }
  std::optional<Names> values;
  if (own != columns.end()) values = axis.annotations.read_checked(column = *own, axis.size);
  if (!values && axis.further) values = axis.further(column, warnings);
  if (!values) return std::nullopt;
  return Condition{column, std::move(*values), terms_between_commas(text.substr(equals + 1), option)};
}

/// Nothing unless it starts with a condition. An & that no condition follows belongs to a value.
std::optional<Picked> pick_by_conditions(const Axis& axis, std::string_view pattern, bool is_drop,
                                         const std::string& option) {
  std::optional<Picked> others;
  std::size_t end = pattern.find('=');
  while (!others && (end = pattern.find('&', end)) != std::string_view::npos)
    others = pick_by_conditions(axis, pattern.substr(++end), is_drop, option);
  Names warnings;
  std::optional<Condition> first = condition_in(axis, pattern.substr(0, others ? end - 1 : end), option, warnings);
  if (!first) return std::nullopt;
  Picked picked = pick_by_annotation(axis, std::move(*first), is_drop);
  picked.warnings = others && warnings.empty() ? others->warnings : warnings;
  if (const std::size_t joint = pattern.find('&');
      !others && !picked.unmatched.empty() && pattern.find('=', joint) != std::string_view::npos)
    picked.advice = fmt::format("'{}' names no annotation",
                                excerpt(pattern.substr(joint + 1, pattern.find('=', joint) - joint - 1)));
  if (!others) return picked;
  for (Index i = 0; i < axis.size; ++i) picked.items[i] = picked.items[i] && others->items[i];
  if (picked.unmatched.empty()) picked.advice = others->advice;
  std::ranges::copy(others->unmatched, std::back_inserter(picked.unmatched));
  if (picked.unmatched.empty() && std::ranges::count(picked.items, true) == 0) {
    picked.unmatched = {std::string(pattern)};
    picked.advice = "none meets all of these conditions";
  }
  return picked;
}

/// A line is an id, or a family and an id with anything after them. A file without families goes by the ids.
Picked pick_people(const Axis& axis, Names lines, bool is_drop) {
  if (std::string_view first = lines[0]; lines.size() > 1 && has_word("#FID FID #IID IID", take_word(first)))
    lines.erase(lines.begin());
  const Names ids = axis.names(0, axis.size);
  const std::set<std::string_view> known(ids.begin(), ids.end());
  const bool has_families = !axis.annotations.columns.empty() && axis.annotations.columns[0] == "family";
  const Names families = has_families ? axis.annotations.read("family") : Names();
  bool has_pairs = false;
  for (std::string& line : lines) {
    std::string_view rest = line;
    const std::string_view family = take_word(rest);
    const std::string_view id = take_word(rest);
    if (id.empty() || known.contains(line)) continue;
    has_pairs = has_families;
    // plink writes FAMILY_ID into a VCF.
    const std::string joined = fmt::format("{}{}{}", family, has_families ? ' ' : '_', id);
    line = has_families || known.contains(joined) ? joined : std::string(id);
  }
  Terms terms(std::move(lines), false);
  if (!has_pairs) return pick_by_name(axis, std::move(terms), is_drop, "");
  Picked picked{std::vector<bool>(axis.size)};
  for (Index i = 0; i < axis.size; ++i) {
    const bool is_listed_alone = terms.match(ids[i]);
    picked.items[i] = terms.match(families[i] + ' ' + ids[i]) || is_listed_alone;
  }
  picked.unmatched = terms.unmatched();
  picked.advice = fmt::format("the data has families and ids such as {} {}", families[0], ids[0]);
  return picked;
}

}  // namespace

bool matches_glob(std::string_view glob, std::string_view name) {
  std::size_t star = glob.find('*');
  if (star == std::string_view::npos) return glob == name;
  if (!name.starts_with(glob.substr(0, star))) return false;
  name.remove_prefix(star);
  // Each piece between stars takes its first place, which leaves the most for the rest.
  for (glob.remove_prefix(star + 1); (star = glob.find('*')) != std::string_view::npos; glob.remove_prefix(star + 1)) {
    const std::size_t at = name.find(glob.substr(0, star));
    if (at == std::string_view::npos) return false;
    name.remove_prefix(at + star);
  }
  return name.ends_with(glob);
}

Picked pick(const Axis& axis, const std::string& pattern, bool is_drop, const std::string& option) {
  if (pattern.starts_with('@') && axis.are_people) return pick_people(axis, terms_in_file(pattern.substr(1)), is_drop);
  if (pattern.starts_with('@')) return pick_by_name(axis, Terms(terms_in_file(pattern.substr(1)), false), is_drop, "");
  const std::size_t equals = pattern.find('=');
  const Names& columns = axis.annotations.columns;
  if (std::optional<Picked> picked = pick_by_conditions(axis, pattern, is_drop, option)) {
    // The names of a grid's cells start like an annotation: "lat=10 lon=20".
    if (std::ranges::count(picked->items, true) > 0 || equals == pattern.rfind('=') ||
        pattern.find('&') != std::string::npos)
      return *picked;
    return pick_by_name(axis, Terms(terms_between_commas(pattern, option), true), is_drop, pattern);
  }
  Picked picked = pick_by_name(axis, Terms(terms_between_commas(pattern, option), true), is_drop, pattern);
  if (equals == std::string::npos || std::ranges::count(picked.items, true) > 0) return picked;
  Nearest nearest(pattern.substr(0, equals));
  for (const std::string& column : columns) nearest.offer(column);
  if (!columns.empty()) {
    picked.advice = fmt::format("there is no annotation '{}', and the nearest are: {}",
                                excerpt(pattern.substr(0, equals)), nearest.listed());
  } else {
    picked.advice = "the file has no annotations of them, and " + picked.advice;
  }
  return picked;
}

}  // namespace spca
