#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "spca/settings.hpp"

namespace spca::cli {

using Names = std::vector<std::string>;
using Options = std::vector<OptionInfo>;

/// A command's own options, and then those of all commands.
Options all_options_of(const std::string& command);

/// A text of the library's, with its options spelt as flags.
std::string with_flags(const std::string& text);

/// What the command line and the configuration file say.
class Arguments {
 public:
  /// Collective: rank 0 reads the file that --config names. The command line wins over it.
  Arguments(const std::string& command, const Names& words);

  const Names& positional() const { return positional_; }
  /// What the options have set.
  const Settings& settings() const { return settings_; }
  /// Each as NAME=VALUE.
  Names options() const;

  // For the options that are the program's own business.
  bool has(const std::string& name) const { return values_.contains(name); }
  bool flag(const std::string& name) const;
  std::optional<std::string> text(const std::string& name) const;
  std::string required(const std::string& name) const;
  Names texts(const std::string& name) const;

 private:
  void parse(const Names& words, const Options& options);

  Names positional_;
  std::map<std::string, Names> values_;
  Settings settings_;
};

std::string describe_options(const Options& options);

}  // namespace spca::cli
