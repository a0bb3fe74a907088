#include "io/choosing.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <limits>
#include <unordered_set>

#include "io/pattern.hpp"
#include "io/text/line_reader.hpp"

namespace spca {
namespace {

/// How messages speak of an axis and its options.
struct AxisWords {
  const char* noun;
  const char* keep;
  const char* drop;
};
constexpr AxisWords kSampleWords{"sample", "`keep_samples`", "`drop_samples`"};
constexpr AxisWords kVariableWords{"variable", "`keep_variables`", "`drop_variables`"};

std::vector<bool> union_of(const Axis& axis, const Names& patterns, bool is_drop, const AxisWords& words,
                           Names& warnings) {
  const std::string option = is_drop ? words.drop : words.keep;
  std::vector<bool> marks(axis.size);
  for (const std::string& pattern : patterns) {
    const Picked picked = pick(axis, pattern, is_drop, option);
    for (Index i = 0; i < axis.size; ++i) marks[i] = marks[i] || picked.items[i];
    std::ranges::copy(picked.warnings, std::back_inserter(warnings));
    if (picked.unmatched.empty()) continue;
    if (std::ranges::count(picked.items, true) > 0) {
      warnings.push_back(fmt::format("{} of those in {} match no {}: {}; {}", picked.unmatched.size(), option,
                                     words.noun, first_few(picked.unmatched, 5), picked.advice));
      continue;
    }
    const std::string message =
        fmt::format("{} '{}' matches no {}; {}", option, pattern.substr(0, 200), words.noun, picked.advice);
    if (!is_drop) throw InputError(message);
    warnings.push_back(message);
  }
  return marks;
}

Chosen choose_on_axis(const Axis& axis, const Names& keeps, const Names& drops, const AxisWords& words,
                      ChosenPart& part) {
  Chosen chosen{Kept(axis.size), Kept(axis.size)};
  if (keeps.empty() && drops.empty() && axis.left_out.empty() && axis.doubts.empty()) return chosen;
  // A header may claim any size, and the marks take a bit for each item.
  if (axis.size > std::numeric_limits<std::uint32_t>::max())
    refuse("{} {}s are too many to choose from; the limit is 2^32 - 1", axis.size, words.noun);
  std::vector<bool> marks(axis.size, true);
  for (const Index item : axis.left_out) marks[item] = false;
  chosen.by_format = Kept(marks);
  if (!keeps.empty()) marks = union_of(axis, keeps, false, words, part.warnings);
  const std::vector<bool> dropped = union_of(axis, drops, true, words, part.warnings);
  for (Index i = 0; i < axis.size; ++i) marks[i] = marks[i] && !dropped[i];
  chosen.kept = Kept(marks);
  if (chosen.kept.count() == 0 && chosen.by_format.count() > 0) refuse("{} leaves no {}", words.drop, words.noun);
  for (const Doubt& doubt : axis.doubts) {
    // To keep everything says nothing of what the format leaves out.
    const bool is_left_open =
        keeps.empty() || (keeps == Names{"*"} && std::ranges::includes(axis.left_out, doubt.items));
    if (is_left_open &&
        !std::ranges::all_of(doubt.items, [&](Index item) { return item < axis.size && dropped[item]; }))
      part.warnings.push_back(doubt.warning);
  }
  return chosen;
}

void keep_only_names(const Axis& axis, const Names& wanted, Chosen& chosen) {
  const std::unordered_set<std::string_view> names(wanted.begin(), wanted.end());
  std::vector<bool> marks(axis.size);
  for_each_name(axis, [&](Index item, const std::string& name) {
    marks[item] =
        chosen.kept.has(item) && names.contains(axis.names ? name : std::to_string(chosen.by_format.place(item)));
  });
  // Otherwise the names are of another kind, and matching says so.
  if (std::ranges::count(marks, true) > 0) chosen.kept = Kept(marks);
}

}  // namespace

ChosenPart choose_part(const Communicator& comm, const FileMatrix& matrix, const Selection& selection,
                       const Names& wanted_variables) {
  ChosenPart part;
  comm.agree_on_root([&] {
    part.variables =
        choose_on_axis(matrix.variables(), selection.keep_variables, selection.drop_variables, kVariableWords, part);
    if (!wanted_variables.empty() && part.variables.kept.count() > std::ssize(wanted_variables))
      keep_only_names(matrix.variables(), wanted_variables, part.variables);
    part.samples = choose_on_axis(matrix.samples(), selection.keep_samples, selection.drop_samples, kSampleWords, part);
    if (selection.is_symmetric) {
      if (selection.chooses_samples()) refuse("a `covariance` matrix has no samples to choose from; choose variables");
      const Kept& all = part.samples.kept;
      if (part.variables.is_users() && all.count() == part.variables.by_format.count()) {
        std::vector<bool> marks(all.size());
        for (Index i = 0; i < all.count(); ++i)
          marks[all.item(i)] = part.variables.kept.has(part.variables.by_format.item(i));
        part.samples.kept = Kept(marks);
      }
    }
    Names counts;
    for (const auto& [chosen, noun] : {std::pair(&part.samples, "samples"), {&part.variables, "variables"}}) {
      if (chosen->is_users() && !(selection.is_symmetric && chosen == &part.samples))
        counts.push_back(fmt::format("{} of {} {}", chosen->kept.count(), chosen->by_format.count(), noun));
    }
    if (!counts.empty()) part.notices.push_back(fmt::format("kept {}", fmt::join(counts, " and ")));
  });
  comm.bcast(part);
  return part;
}

}  // namespace spca
