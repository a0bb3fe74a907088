#pragma once

#include "options/field.hpp"

namespace spca::options {

enum Role {
  kShapesResult,  ///< It changes a fit or a path, and so is part of a checkpoint's identity.
  kOther
};

struct Row {
  std::string_view name;      ///< "long", or "long,s" with a letter.
  std::string_view value;     ///< What the help calls its value; empty for a flag, and where choices are listed.
  std::string_view commands;  ///< Those that take it; empty for all.
  Role role;
  Field field;  ///< Empty for an option that is the front end's own business.
  std::string help;
  std::string_view method = {};  ///< The one method that honours it, if it is that method's own.

  std::string_view long_name() const { return name.substr(0, name.find(',')); }
};

/// Every option. A name has several rows where its meaning depends on the command.
const std::vector<Row>& table();

/// A "name=value" line for each option that is set and that shapes the result. Part of the checkpoint format.
Names identity_of(const Settings& settings);

}  // namespace spca::options
