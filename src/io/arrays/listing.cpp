#include "io/arrays/listing.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>
#include <sstream>

#include "core/checks.hpp"
#include "io/arrays/coordinates.hpp"

namespace spca {
namespace {

constexpr std::size_t kMatricesListed = 12;
constexpr std::size_t kRivalsListed = 3;

std::string without_groups(const std::string& path) { return path.substr(path.rfind('/') + 1); }

/// A list can be a matrix's labels if it is no longer than its longest side, or one longer, as the edges of bins are.
bool is_rival_of(const Listed& other, const Listed* data) {
  if (other.could_be_data) return true;
  return data != nullptr && !data->shape.empty() && other.list_length - 1 > std::ranges::max(data->shape);
}

/// Says so if `variable` names `matrix` as its bounds, its coordinates or the like.
std::optional<std::string> role_in(const Listed& variable, const Listed& matrix) {
  for (const Role& role : variable.roles) {
    if (role.holder == without_groups(matrix.path) && variable.path != matrix.path)
      return fmt::format("'{}' holds the {} of '{}'", matrix.path, role.attribute, variable.path);
  }
  return std::nullopt;
}

/// For a matrix at the top of the file.
bool describes_a_neighbour(const Listing& listing, const Listed& matrix) {
  return matrix.has_named_dimensions && std::ranges::any_of(listing.all(), [&](const Listed& other) {
           return other.path.find('/') == std::string::npos && role_in(other, matrix);
         });
}

/// A clause for each sign that the user may mean something other than the matrices. `only` is null unless there is one.
Names doubts_about(const std::vector<Listed>& all, const Listed* only) {
  Names doubts;
  Names roles;
  for (const Listed& other : all) {
    if (other.kind == Listed::Kind::matrix || (only != nullptr && other.path.starts_with(only->path + "/"))) continue;
    if (is_rival_of(other, only)) doubts.push_back(other.why_no_matrix);
    if (const auto role = only != nullptr ? role_in(other, *only) : std::nullopt) roles.push_back(*role);
  }
  if (!roles.empty()) doubts.push_back(roles[0]);
  return doubts;
}

/// All but the arrays that describe others. Tools that cut files down often keep bounds and lose the attribute.
std::vector<Listed> without_descriptions(std::vector<Listed> all) {
  std::set<std::string> holders;
  for (const Listed& variable : all) {
    for (const Role& role : variable.roles) {
      if (role.holder != without_groups(variable.path)) holders.insert(role.holder);
    }
  }
  std::erase_if(all, [&](const Listed& listed) {
    return !listed.shape.empty() && (holders.contains(without_groups(listed.path)) || listed.path.ends_with("_bnds") ||
                                     listed.path.ends_with("_bounds"));
  });
  return all;
}

/// Whether `other` lies on the field's cells and not on its time, as a mask, an area or a latitude does.
bool is_fixed_on_cells(const Array& other, const std::vector<Dimension>& field, std::optional<Index> time) {
  return time && std::ranges::all_of(other.dimensions(), [&](const Dimension& dimension) {
           return !dimension.name.empty() && dimension.name != field[*time].name &&
                  std::ranges::count(field, dimension.name, &Dimension::name) > 0;
         });
}

std::optional<ChosenPath> only_field(const Listing& listing, const std::vector<Listed>& all) {
  const std::vector<Listed> data = without_descriptions(all);
  const auto field = std::ranges::max_element(
      data, {}, [](const Listed& listed) { return listed.kind == Listed::Kind::field ? listed.shape.size() : 0; });
  if (field == data.end() || field->kind != Listed::Kind::field) return std::nullopt;
  const std::optional<Array> array = listing.array(field->path);
  if (!array) return std::nullopt;
  const std::vector<Dimension> dimensions = array->dimensions();
  const std::optional<Index> time = time_dimension(dimensions, array->shape);
  // netCDF's attributes leave no doubt about what they describe; anything else that is passed over does.
  bool is_guess = !array->is_netcdf;
  for (const Listed& other : data) {
    if (other.path == field->path) continue;
    if (other.kind == Listed::Kind::other) {
      if (is_rival_of(other, &*field)) return std::nullopt;
      continue;
    }
    const std::optional<Array> rival = listing.array(other.path);
    if (!rival || !is_fixed_on_cells(*rival, dimensions, time)) return std::nullopt;
    is_guess = true;
  }
  return ChosenPath{field->path, is_guess};
}

}  // namespace

std::vector<Role> roles_named_by(const std::function<std::string(const std::string&)>& text_attribute) {
  std::vector<Role> roles;
  for (const char* attribute : {"bounds", "climatology", "coordinates", "ancillary_variables", "cell_measures"}) {
    std::istringstream words(text_attribute(attribute));
    for (std::string word; words >> word;) roles.push_back({attribute, without_groups(word)});
  }
  return roles;
}

Listed listed_numbers(const std::string& path, const Indices& shape, bool is_coordinate) {
  Listed listed{.path = path, .shape = shape};
  listed.could_be_data = std::ranges::count_if(shape, [](Index extent) { return extent > 1; }) > 1;
  const Index length = shape.empty() ? 1 : std::ranges::min(shape) == 0 ? 0 : std::ranges::max(shape);
  if (!listed.could_be_data && !is_coordinate) listed.list_length = length;
  listed.why_no_matrix = shape.size() > 2
                             ? fmt::format("'{}' has {} dimensions ({})", path, shape.size(), fmt::join(shape, " x "))
                         : shape.size() < 2 ? fmt::format("'{}' is a list of {} number(s)", path, length)
                                            : fmt::format("'{}' is not one of this format's matrices", path);
  return listed;
}

ChosenPath choose_path(const Listing& listing, const std::string& wanted, const std::string& usual) {
  const std::string path = wanted.empty() ? usual : wanted;
  const std::optional<Listed> named = listing.find(path);
  const bool is_taken = named && named->kind != Listed::Kind::other;
  if (is_taken && (!wanted.empty() || !describes_a_neighbour(listing, *named))) return {path};

  const std::vector<Listed> all = listing.all();
  const bool has_one_matrix = std::ranges::count(all, Listed::Kind::matrix, &Listed::kind) == 1;
  const Listed* only = has_one_matrix ? &*std::ranges::find(all, Listed::Kind::matrix, &Listed::kind) : nullptr;
  Names choices;
  for (const Listed& listed : all) {
    if (listed.kind != Listed::Kind::other) choices.push_back(listed.path);
  }
  Names doubts;
  if (named && !is_taken) {
    doubts = {named->why_no_matrix};
  } else if (wanted.empty() || choices.empty()) {
    doubts = doubts_about(all, only);
  }
  if (wanted.empty() && !named && only != nullptr && doubts.empty()) return {only->path, true};
  // In a netCDF file, X is often a coordinate.
  if (wanted.empty() && listing.array && (!named || is_taken || named->shape.size() == 1)) {
    if (const std::optional<ChosenPath> field = only_field(listing, all)) return *field;
  }

  const std::string reasons = doubts.empty() ? "" : ": " + first_few(doubts, kRivalsListed, "; ");
  if (choices.empty()) refuse("{} holds no two-dimensional matrix of real numbers{}", listing.file, reasons);
  const std::string listed = first_few(choices, kMatricesListed, ", ");
  if (!wanted.empty())
    refuse("{} has no matrix '{}'{}; set `dataset` to one of: {}", listing.file, path, reasons, listed);
  refuse("it is not clear which matrix of {} you mean{}; set `dataset` to one of: {}", listing.file, reasons, listed);
}

std::string warning_of_guess(const std::string& place) {
  return fmt::format("{} was read as the file's only matrix; name it with `dataset`", place);
}

}  // namespace spca
