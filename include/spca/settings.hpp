#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "spca/io/file_options.hpp"
#include "spca/methods/options.hpp"
#include "spca/run_settings.hpp"

// The table of options, for front ends that take options by name. Nothing here is collective.
namespace spca {

/// All that options can set.
struct Settings {
  ReadOptions reading = {};
  FitOptions fit = {};
  RunSettings run = {};
  ReportOptions report = {};
  EnrichOptions enrich = {};
  GenerateOptions generate = {};
};

struct OptionInfo {
  std::string name;   ///< With hyphens.
  char letter = 0;    ///< Its short form, if it has one.
  std::string value;  ///< What the help calls its value; empty for a flag.
  std::string help;
  std::vector<std::string> choices = {};  ///< The words that it takes, if it takes only those.
  bool repeats = false;                   ///< It may be given several times, and each adds to the others.
  bool is_whole = false;                  ///< Its numbers are integers.
};

/// The options of one of the program's commands; for an empty name, those that all commands have besides.
std::vector<OptionInfo> options_of(std::string_view command);

/// Reads `text` as the value of a command's option, and throws InputError if it is of the wrong kind. An option that
/// is the front end's own business, such as the name of an output, sets nothing.
void set_option(Settings& settings, std::string_view command, std::string_view name, const std::string& text);

/// Throws InputError for values that are out of range or in conflict. The functions that take the settings do the
/// same, so this serves only to refuse them before a large file is read.
void check_settings(const Settings& settings, std::string_view command);

/// Replaces each `name` and `name=value` in a message, a warning or a help text by a front end's own spelling.
std::string spell_options(std::string_view text,
                          const std::function<std::string(const OptionInfo& option, std::string_view value)>& spell);

}  // namespace spca
