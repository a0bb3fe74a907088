#pragma once

#include "io/hdf5/handle.hpp"

// The names in an HDF5 group, and where they lead.
namespace spca::h5 {

/// An object by its path, in a file as HDF5 names it. An empty file is the one at hand.
struct Target {
  std::string file;
  std::string path;
};

/// Nothing for an ordinary, hard link.
std::optional<Target> link_target(hid_t group, const std::string& link);

/// Negative if it cannot be opened. A chunked list gets the cache that suits it.
hid_t open_object(hid_t group, const std::string& path);

Names links_in(hid_t group);
/// The paths of all links below `group`. Only hard links are followed, and each group is entered once.
Names links_below(hid_t group);

/// The places where HDF5 looks for the file `name` that `holder` refers to, in its order, up to the first that has an
/// HDF5 file. `variable` is the environment's list of further folders.
Names places_to_look(const std::string& name, const std::string& holder, const char* variable);

/// `folder`, with the folder of `holder` in place of a leading ${ORIGIN}.
std::string with_origin(const std::string& folder, const std::string& holder);

/// False for a pipe or a device too, without waiting on it.
bool is_hdf5_file(const std::string& path);

}  // namespace spca::h5
