#pragma once

#include "io/arrays/array.hpp"

// Which of the things in a file is the data. The rules are the same for HDF5 and for classic netCDF.
namespace spca {

/// That an attribute of a netCDF variable names another variable as its bounds, its coordinates or the like.
struct Role {
  std::string attribute;
  std::string holder;  ///< Without its groups.
};

std::vector<Role> roles_named_by(const std::function<std::string(const std::string&)>& text_attribute);

/// One thing that a file names.
struct Listed {
  enum class Kind { matrix, field, other };

  std::string path;
  Kind kind = Kind::other;
  Indices shape = {};  ///< Empty unless it is an array.
  std::string why_no_matrix = {};
  /// Whether the user could take it for the data, whatever else the file holds.
  bool could_be_data = false;
  Index list_length = 0;  ///< If it is a list of numbers, which may be data or labels.
  bool has_named_dimensions = false;
  std::vector<Role> roles = {};
};

/// Says why an array is no matrix, and whether it could be data.
Listed listed_numbers(const std::string& path, const Indices& shape, bool is_coordinate);

struct Listing {
  std::string file;
  std::function<std::optional<Listed>(const std::string& path)> find = {};
  std::function<std::vector<Listed>()> all = {};
  /// For a matrix or a field. Null in a format that has no fields.
  std::function<std::optional<Array>(const std::string& path)> array = {};
};

struct ChosenPath {
  std::string path;
  bool is_guess = false;
};

/// The path `wanted`; if that is empty, the path `usual`. Failing that, it takes the only matrix or field, but only if
/// the file holds nothing else that the user could mean.
ChosenPath choose_path(const Listing& listing, const std::string& wanted, const std::string& usual);

std::string warning_of_guess(const std::string& place);

}  // namespace spca
