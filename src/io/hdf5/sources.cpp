#include "io/hdf5/sources.hpp"

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <map>

#include "core/checks.hpp"
#include "io/hdf5/links.hpp"

namespace spca::h5 {
namespace {

/// One source of a virtual dataset, or a numbered series of them if its names hold %b.
struct Mapping {
  Target pattern;
  Handle from;
  Handle to;
};

std::vector<Mapping> mappings_of(hid_t dataset) {
  const Handle creation(H5Dget_create_plist(dataset));
  std::size_t count = 0;
  if (H5Pget_layout(creation) == H5D_VIRTUAL) H5Pget_virtual_count(creation, &count);
  std::vector<Mapping> mappings;
  for (std::size_t i = 0; i < count; ++i) {
    Target pattern{
        fetched_text([&](char* out, std::size_t size) { return H5Pget_virtual_filename(creation, i, out, size); }),
        fetched_text([&](char* out, std::size_t size) { return H5Pget_virtual_dsetname(creation, i, out, size); })};
    mappings.push_back(
        {std::move(pattern), Handle(H5Pget_virtual_srcspace(creation, i)), Handle(H5Pget_virtual_vspace(creation, i))});
  }
  return mappings;
}

std::string name_in_series(const std::string& pattern, hsize_t number) {
  std::string name;
  for (std::size_t i = 0; i < pattern.size(); ++i) {
    const bool is_escape = pattern[i] == '%' && i + 1 < pattern.size();
    if (is_escape && pattern[++i] == 'b') {
      name += std::to_string(number);
    } else {
      name += pattern[i];
    }
  }
  return name;
}

bool is_series(const std::string& pattern) { return name_in_series(pattern, 0) != name_in_series(pattern, 1); }

/// How many sources of a mapping fall within a dataset of this shape; at least the first.
hsize_t sources_needed(const Mapping& mapping, const Indices& shape) {
  if (!is_series(mapping.pattern.file) && !is_series(mapping.pattern.path)) return 1;
  std::vector<hsize_t> start(H5S_MAX_RANK);
  std::vector<hsize_t> stride(H5S_MAX_RANK);
  std::vector<hsize_t> count(H5S_MAX_RANK);
  if (H5Sget_regular_hyperslab(mapping.to, start.data(), stride.data(), count.data(), nullptr) < 0) return 1;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    const auto extent = static_cast<hsize_t>(shape[axis]);
    if (count[axis] == H5S_UNLIMITED && extent > start[axis] && stride[axis] > 0)
      return (extent - start[axis] - 1) / stride[axis] + 1;
  }
  return 1;
}

/// Whether `source` has all that a mapping takes from it. One that may grow takes what there is.
bool covers(const Node& source, const Mapping& mapping) {
  if (H5Sget_select_type(mapping.from) == H5S_SEL_ALL) return source.size() >= H5Sget_select_npoints(mapping.to);
  if (H5Sget_select_npoints(mapping.from) <= 0) return true;
  const Indices shape = source.shape();
  if (H5Sget_simple_extent_ndims(mapping.from) != std::ssize(shape)) return false;
  std::vector<hsize_t> first(shape.size());
  std::vector<hsize_t> last(shape.size());
  return H5Sget_select_bounds(mapping.from, first.data(), last.data()) >= 0 &&
         std::ranges::equal(last, to_sizes(shape), std::less<>());
}

Names places_of_source(const Mapping& mapping, hsize_t number, const std::string& holder) {
  const std::string name = name_in_series(mapping.pattern.file, number);
  return name == "." ? Names{holder} : places_to_look(name, holder, "HDF5_VDS_PREFIX");
}

/// A stretch of a plain file that holds a dataset's bytes.
struct RawExtent {
  std::string name;
  std::string path;
  hsize_t offset;
  hsize_t bytes;
};

std::vector<RawExtent> external_storage_of(hid_t dataset) {
  constexpr std::size_t kLongestName = 4096;
  const Handle creation(H5Dget_create_plist(dataset));
  const char* prefix = std::getenv("HDF5_EXTFILE_PREFIX");
  std::vector<RawExtent> extents;
  for (int i = 0; i < H5Pget_external_count(creation); ++i) {
    std::vector<char> name(kLongestName + 1);
    off_t offset = 0;
    hsize_t bytes = 0;
    H5Pget_external(creation, i, kLongestName, name.data(), &offset, &bytes);
    const std::filesystem::path folder = with_origin(prefix == nullptr ? "" : prefix, file_of(dataset));
    extents.push_back({name.data(), folder / name.data(), static_cast<hsize_t>(offset), bytes});
  }
  return extents;
}

void require_external_storage(const Node& dataset) {
  hsize_t left = static_cast<hsize_t>(dataset.size()) * static_cast<hsize_t>(dataset.element_size());
  for (const RawExtent& extent : external_storage_of(dataset.id())) {
    const hsize_t needed = std::min(left, extent.bytes);
    if (needed == 0) continue;
    std::error_code error;
    const hsize_t size = std::filesystem::file_size(extent.path, error);
    if (error) {
      refuse("{} keeps its values in {} ({}); HDF5 looks in the working folder, or in HDF5_EXTFILE_PREFIX",
             dataset.place(), extent.path, error.message());
    }
    if (size < extent.offset || size - extent.offset < needed) {
      refuse("{} keeps its values in {}, which is cut short: it has {} bytes, and needs {}", dataset.place(),
             extent.path, size, extent.offset + needed);
    }
    left -= needed;
  }
}

/// Opens the sources of a dataset, and theirs in turn, each once.
class SourceOpener {
 public:
  void open_sources_of(const Node& dataset) {
    require_external_storage(dataset);
    for (const Mapping& mapping : mappings_of(dataset.id())) {
      const hsize_t count = sources_needed(mapping, dataset.shape());
      for (hsize_t number = 0; number < count; ++number) open(dataset, mapping, number);
    }
  }

  std::vector<Node> take() { return std::move(opened_); }

 private:
  void open(const Node& dataset, const Mapping& mapping, hsize_t number) {
    const std::string file = places_of_source(mapping, number, file_of(dataset.id())).back();
    const std::string path = name_in_series(mapping.pattern.path, number);
    if (!is_hdf5_file(file)) {
      refuse(
          "{} is virtual, and its source {} cannot be opened; put it beside that file, or its folder in "
          "HDF5_VDS_PREFIX; with very many sources, raise ulimit -n",
          dataset.place(), name_in_series(mapping.pattern.file, number));
    }
    const Node root = Node::open(file);
    if (!root.has(path)) refuse("{} is virtual, and its source {} has no '{}'", dataset.place(), file, path);
    const Node source = root[path];
    if (!covers(source, mapping))
      refuse("{} is virtual, and its source {} is smaller than the part that it takes", dataset.place(),
             source.place());

    const auto [entry, is_new] = is_checked_.try_emplace({std::filesystem::canonical(file), source.path()}, false);
    if (!is_new && !entry->second) refuse("{} is virtual, and is among its own sources", source.place());
    if (!is_new) return;
    opened_.push_back(source);
    open_sources_of(source);
    entry->second = true;
    // HDF5 needs a descriptor even to find that a file is open already.
    if (!std::ifstream(file)) refuse("{} has more source files than may be open; raise ulimit -n", dataset.place());
  }

  std::map<std::pair<std::string, std::string>, bool> is_checked_;
  std::vector<Node> opened_;
};

void add_files_of_dataset(hid_t dataset, const std::string& holder, Names& files) {
  for (const RawExtent& extent : external_storage_of(dataset)) {
    files.push_back(extent.path);
    // From another working folder it is out of HDF5's reach, and is the user's data all the same.
    files.push_back(std::filesystem::path(holder).parent_path() / extent.name);
  }
  for (const Mapping& mapping : mappings_of(dataset)) {
    for (hsize_t number = 0;; ++number) {
      const Names places = places_of_source(mapping, number, holder);
      files.insert(files.end(), places.begin(), places.end());
      if (!is_series(mapping.pattern.file) || !is_hdf5_file(places.back())) break;
    }
  }
}

}  // namespace

std::vector<Node> open_sources(const Node& dataset) {
  SourceOpener opener;
  opener.open_sources_of(dataset);
  return opener.take();
}

Names files_named_in(const std::string& file) {
  if (!is_hdf5_file(file)) return {};
  const Handle root(H5Fopen(file.c_str(), H5F_ACC_RDONLY, access_without_locks()));
  if (root < 0) return {};
  Names files;
  for (const std::string& link : links_below(root)) {
    if (const std::optional<Target> target = link_target(root, link)) {
      const Names places = target->file.empty() ? Names() : places_to_look(target->file, file, "HDF5_EXT_PREFIX");
      files.insert(files.end(), places.begin(), places.end());
    } else if (const Handle dataset(H5Dopen2(root, link.c_str(), H5P_DEFAULT)); dataset >= 0) {
      add_files_of_dataset(dataset, file, files);
    }
  }
  return files;
}

}  // namespace spca::h5
