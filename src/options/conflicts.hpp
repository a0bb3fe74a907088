#pragma once

#include <string_view>

#include "spca/settings.hpp"

namespace spca {

/// What the tables are checked against.
struct Request {
  std::string_view command;
  const Settings& settings;
  bool has_genotypes = false;
};

/// Refuses options that do not go together, and an option that lacks one that it needs.
void check_conflicts(const Request& request);

/// The table of conflicts in Markdown, for the manual. It names options as messages do.
std::string conflicts_table();

}  // namespace spca
