#include <fmt/ranges.h>
#include "options/plan.hpp"
#include "options/table.hpp"

namespace spca {
namespace {

OptionInfo info_of(const options::Row& row) {
  const std::string_view name = row.long_name();
  const std::string value =
      row.value.empty() ? fmt::format("{}", fmt::join(row.field.choices, "|")) : std::string(row.value);
  return {std::string(name),
          name == row.name ? '\0' : row.name.back(),
          value,
          row.help,
          row.field.choices,
          row.field.repeats,
          row.field.is_whole};
}

}  // namespace

std::vector<OptionInfo> options_of(std::string_view command) {
  std::vector<OptionInfo> infos;
  for (const options::Row& row : options::table()) {
    if (has_word(row.commands, command)) infos.push_back(info_of(row));
  }
  return infos;
}

void set_option(Settings& settings, std::string_view command, std::string_view name, const std::string& text) {
  const auto row = std::ranges::find_if(options::table(), [&](const options::Row& candidate) {
    return candidate.long_name() == name && (candidate.commands.empty() || has_word(candidate.commands, command));
  });
  if (row == options::table().end()) refuse("{} has no option '{}'", command, name);
  if (row->field.set) {
    row->field.set(settings, name, text);
  } else if (row->value.empty()) {
    options::parse_flag(name, text);
  }
}

void check_settings(const Settings& settings, std::string_view command) { check_request(command, settings); }

std::string spell_options(std::string_view text,
                          const std::function<std::string(const OptionInfo& option, std::string_view value)>& spell) {
  std::string spelt;
  for (std::size_t open = 0, close = 0;
       (open = text.find('`')) != text.npos && (close = text.find('`', open + 1)) != text.npos;) {
    const std::string_view mention = text.substr(open, close + 1 - open);
    const std::size_t equals = mention.find('=');
    const std::string_view value = equals == text.npos ? "" : mention.substr(equals + 1, mention.size() - equals - 2);
    const auto row = std::ranges::find_if(options::table(), [&](const options::Row& candidate) {
      return options::mention(candidate.long_name(), value) == mention;
    });
    const bool is_option = row != options::table().end();
    spelt += text.substr(0, open);
    spelt += is_option ? spell(info_of(*row), value) : "`";
    text.remove_prefix((is_option ? close : open) + 1);
  }
  return spelt += text;
}

}  // namespace spca
