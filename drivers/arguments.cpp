#include "arguments.hpp"

#include <fmt/format.h>

#include <boost/program_options.hpp>
#include <cstring>
#include <fstream>
#include <set>
#include <sstream>

#include "refuse.hpp"
#include "world.hpp"

namespace spca::cli {
namespace {

namespace po = boost::program_options;

po::options_description to_description(const Options& options) {
  po::options_description description("Options", 110, 70);
  for (const OptionInfo& option : options) {
    const std::string name = option.letter == 0 ? option.name : option.name + ',' + option.letter;
    const std::string help = with_flags(option.help);
    if (option.value.empty()) {
      description.add_options()(name.c_str(), help.c_str());
    } else {
      description.add_options()(name.c_str(), po::value<std::string>()->value_name(option.value), help.c_str());
    }
  }
  return description;
}

std::string trimmed(const std::string& text) {
  const auto first = text.find_first_not_of(" \t");
  return first == std::string::npos ? "" : text.substr(first, text.find_last_not_of(" \t") - first + 1);
}

std::string unquoted(const std::string& text) {
  const bool quoted = text.size() >= 2 && text.front() == text.back() && (text[0] == '"' || text[0] == '\'');
  return quoted ? text.substr(1, text.size() - 2) : text;
}

/// A value in a message may be a name from the user's file, and may be pasted into a shell.
std::string for_shell(std::string_view value) {
  const auto is_plain = [](unsigned char c) { return std::isalnum(c) != 0 || std::strchr("_-.,/=:+@", c) != nullptr; };
  if (std::ranges::all_of(value, is_plain)) return std::string(value);
  std::string quoted = "'";
  for (const char c : value) quoted += c == '\'' ? "'\\''" : std::string(1, c);
  return quoted + "'";
}

std::string read_config(const std::string& path) {
  std::string text;
  std::string failure;
  if (is_root()) {
    std::ifstream file(path);
    if (!file) failure = fmt::format("cannot read {}: {}", path, std::strerror(errno));
    for (std::string line; std::getline(file, line);) {
      if (line.starts_with("\xEF\xBB\xBF")) line.erase(0, 3);
      if (!trimmed(line).starts_with(';') && !trimmed(line).starts_with('[')) text += line + '\n';
    }
    if (file.bad()) failure = fmt::format("cannot read {} as a configuration file", path);
  }
  failure = from_root(failure);
  if (!failure.empty()) throw InputError(failure);
  return from_root(text);
}

}  // namespace

Options all_options_of(const std::string& command) {
  Options options = options_of(command);
  std::ranges::move(options_of(""), std::back_inserter(options));
  return options;
}

std::string with_flags(const std::string& text) {
  return spell_options(text, [](const OptionInfo& option, std::string_view value) {
    if (value.empty()) return "--" + option.name;
    return option.letter != 0 ? fmt::format("-{} {}", option.letter, value)
                              : fmt::format("--{} {}", option.name, for_shell(value));
  });
}

Arguments::Arguments(const std::string& command, const Names& words) {
  parse(words, all_options_of(command));
  for (const auto& [name, values] : values_) {
    for (const std::string& value : values) set_option(settings_, command, name, value);
  }
}

void Arguments::parse(const Names& words, const Options& options) {
  const po::options_description description = to_description(options);
  const auto take = [&](const po::parsed_options& parsed, bool from_file) {
    std::set<std::string> seen;
    const auto settled = values_;
    for (const po::option& option : parsed.options) {
      const std::string value = option.value.empty() ? "true" : option.value[0];
      if (option.position_key >= 0) {
        positional_.push_back(value);
        continue;
      }
      const std::string name = description.find(option.string_key, false).long_name();
      if (!seen.insert(name).second && !std::ranges::find(options, name, &OptionInfo::name)->repeats)
        refuse("--{} is given twice", name);
      if (!settled.contains(name)) values_[name].push_back(from_file ? unquoted(value) : value);
    }
  };
  std::string source;
  try {
    // Without abbreviations, a new option cannot change what an old script means.
    const int style = po::command_line_style::unix_style ^ po::command_line_style::allow_guessing;
    take(po::command_line_parser(words).options(description).style(style).run(), false);
    if (!has("config")) return;
    source = " in " + required("config");
    std::istringstream config(read_config(required("config")));
    take(po::parse_config_file(config, description), true);
  } catch (const po::error& error) {
    refuse("{}{}; --help lists the options", error.what(), source);
  }
}

Names Arguments::options() const {
  Names all;
  for (const auto& [name, values] : values_) {
    for (const std::string& value : values) all.push_back(fmt::format("{}={}", name, value));
  }
  return all;
}

bool Arguments::flag(const std::string& name) const {
  return has(name) && std::set<std::string>{"true", "yes", "on", "1", "True"}.contains(values_.at(name).back());
}

std::optional<std::string> Arguments::text(const std::string& name) const {
  return has(name) ? std::optional(values_.at(name).back()) : std::nullopt;
}

std::string Arguments::required(const std::string& name) const {
  if (!has(name)) refuse("--{} is required; --help shows examples", name);
  return values_.at(name).back();
}

Names Arguments::texts(const std::string& name) const {
  Names items;
  std::istringstream list(has(name) ? values_.at(name).back() + ',' : "");
  for (std::string item; std::getline(list, item, ',');) items.push_back(trimmed(item));
  return items;
}

std::string describe_options(const Options& options) {
  std::ostringstream text;
  text << to_description(options);
  return text.str();
}

}  // namespace spca::cli
