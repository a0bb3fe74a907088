#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <tuple>

#include "core/checks.hpp"
#include "core/text.hpp"
#include "spca/settings.hpp"

// Ties an option to a member of the Settings, so that its type decides how it is read, checked and recorded.
namespace spca::options {

/// How a message names an option, or an option with a value.
std::string mention(std::string_view name, std::string_view value = {});

struct Field {
  /// `name` is the option's, for messages.
  std::function<void(Settings&, std::string_view name, const std::string& text)> set = {};
  /// What follows the option's name in a checkpoint's identity; empty if the option is not set.
  std::function<std::string(const Settings&)> identity = {};
  std::function<void(const Settings&, std::string_view name)> check = {};
  Names choices = {};
  bool repeats = false;
  bool is_whole = false;
};

struct Range {
  double low = -HUGE_VAL;
  double high = HUGE_VAL;
  const char* rule = nullptr;  ///< Follows the option's name in a refusal. Null: anything goes.
};

double parse_number(std::string_view name, const std::string& text);
Index parse_integer(std::string_view name, const std::string& text);
bool parse_flag(std::string_view name, const std::string& text);
Index place_among(std::string_view name, const std::string& text, const Names& words);
Names split_list(const std::string& text);

template <class T>
concept Optional = requires(T value) {
  value.has_value();
};
template <class T>
concept List = !std::is_same_v<T, std::string> && requires(T value) {
  value.push_back({});
};

template <class T>
constexpr bool holds_integers() {
  if constexpr (Optional<T> || List<T>) {
    return holds_integers<typename T::value_type>();
  } else {
    return std::is_integral_v<T> && !std::is_same_v<T, bool>;
  }
}

template <class T>
T parse(std::string_view name, const std::string& text) {
  if constexpr (Optional<T>) {
    return parse<typename T::value_type>(name, text);
  } else if constexpr (List<T>) {
    T values;
    for (const std::string& item : split_list(text)) values.push_back(parse<typename T::value_type>(name, item));
    return values;
  } else if constexpr (std::is_same_v<T, std::string>) {
    return text;
  } else if constexpr (std::is_same_v<T, bool>) {
    return parse_flag(name, text);
  } else if constexpr (std::is_floating_point_v<T>) {
    return parse_number(name, text);
  } else {
    const Index value = parse_integer(name, text);
    if (sizeof(T) < sizeof value && !std::in_range<T>(value)) refuse("{} cannot be {}", mention(name), value);
    return static_cast<T>(value);
  }
}

/// Empty for a value that is not set, so that a new option leaves old checkpoints valid. Part of the checkpoint format.
template <class T>
std::string identity_text(const T& value) {
  if constexpr (Optional<T>) {
    return value ? "set " + identity_text(*value) : "";
  } else if constexpr (List<T>) {
    return fmt::format("{}", fmt::join(value, ","));
  } else if constexpr (std::is_enum_v<T>) {
    return identity_text(static_cast<int>(value));
  } else {
    return value == T{} ? "" : fmt::format("{}", value);
  }
}

template <class T>
void require_within(const T& value, const Range& range, std::string_view name) {
  if constexpr (Optional<T>) {
    if (value) require_within(*value, range, name);
  } else if constexpr (List<T>) {
    for (const auto& item : value) require_within(item, range, name);
  } else if constexpr (std::is_arithmetic_v<T>) {
    if (range.rule != nullptr && !(static_cast<double>(value) >= range.low && static_cast<double>(value) <= range.high))
      refuse("{} {}, not {}", mention(name), range.rule, value);
  }
}

/// The part of the settings that has this type.
template <class Part, class AnySettings>
auto& part_of(AnySettings& all) {
  using Wanted = std::conditional_t<std::is_const_v<AnySettings>, const Part&, Part&>;
  return std::get<Wanted>(std::tie(all.reading, all.reading.selection, all.fit, all.run.preprocessing,
                                   all.run.execution, all.run.checkpoint, all.report, all.enrich, all.generate));
}

inline std::string assignment(const std::string& text) { return text.empty() ? "" : "=" + text; }

template <class Part, class T>
Field field(T Part::*member, Range range = {}) {
  return {[=](Settings& all, std::string_view name, const std::string& text) {
            part_of<Part>(all).*member = parse<T>(name, text);
          },
          [=](const Settings& all) { return assignment(identity_text(part_of<Part>(all).*member)); },
          [=](const Settings& all, std::string_view name) { require_within(part_of<Part>(all).*member, range, name); },
          {},
          false,
          holds_integers<T>()};
}

/// Each use of the option adds its text to a list.
template <class Part>
Field repeated(Names Part::*member) {
  return {.set = [=](Settings& all, std::string_view /*name*/,
                     const std::string& text) { (part_of<Part>(all).*member).push_back(text); },
          .identity = [=](const Settings& all) { return assignment(identity_text(part_of<Part>(all).*member)); },
          .repeats = true};
}

/// For a flag that turns a member off.
template <class Part>
Field negated(bool Part::*member) {
  return {[=](Settings& all, std::string_view name, const std::string& text) {
            part_of<Part>(all).*member = !parse_flag(name, text);
          },
          [=](const Settings& all) { return assignment(identity_text(!(part_of<Part>(all).*member))); }};
}

/// Word i sets the member to values[i], or without `values` to enumerator i.
template <class Part, class T>
Field choice(T Part::*member, const Names& words, const std::vector<int>& values = {}) {
  return {[=](Settings& all, std::string_view name, const std::string& text) {
            const Index place = place_among(name, text, words);
            const auto value = values.empty() ? static_cast<int>(place) : values[place];
            if constexpr (Optional<T>) {
              part_of<Part>(all).*member = static_cast<typename T::value_type>(value);
            } else {
              part_of<Part>(all).*member = static_cast<T>(value);
            }
          },
          [=](const Settings& all) { return assignment(identity_text(part_of<Part>(all).*member)); },
          {},
          words};
}

/// The same, but one word is read by `special` instead.
Field with_word(Field plain, const std::string& word, const std::function<void(Settings&)>& special);

}  // namespace spca::options
