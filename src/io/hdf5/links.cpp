#include "io/hdf5/links.hpp"

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <set>
#include <sstream>

#include "core/checks.hpp"

namespace spca::h5 {
namespace {

/// What tells the objects of one file apart.
std::string address_of(const H5L_info_t& hard_link) {
#if H5_VERSION_GE(1, 12, 0) && H5Lget_info_vers == 2
  const auto& address = hard_link.u.token;
#else
  const auto& address = hard_link.u.address;
#endif
  return {reinterpret_cast<const char*>(&address), sizeof address};
}

/// The bytes of chunk cache that suit a chunked list, which is read in order. Plain chunks need none, and are then
/// read straight into place; a packed chunk must fit, or every piece of it would unpack it again.
std::optional<std::size_t> cache_for_list(hid_t object) {
  if (H5Iget_type(object) != H5I_DATASET) return std::nullopt;
  const Handle creation(H5Dget_create_plist(object));
  hsize_t chunk = 0;
  if (H5Pget_layout(creation) != H5D_CHUNKED || H5Pget_chunk(creation, 1, &chunk) != 1) return std::nullopt;
  if (H5Pget_nfilters(creation) == 0) return 0;
  // A text takes more room in the file than its pointer does in memory.
  return 2 * chunk * H5Tget_size(Handle(H5Dget_type(object)));
}

}  // namespace

hid_t open_object(hid_t group, const std::string& path) {
  const hid_t object = H5Oopen(group, path.c_str(), H5P_DEFAULT);
  const std::optional<std::size_t> cache = object < 0 ? std::nullopt : cache_for_list(object);
  if (!cache) return object;
  // The cache is set when a dataset is first opened.
  H5Oclose(object);
  const Handle access(H5Pcreate(H5P_DATASET_ACCESS));
  H5Pset_chunk_cache(access, H5D_CHUNK_CACHE_NSLOTS_DEFAULT, *cache, H5D_CHUNK_CACHE_W0_DEFAULT);
  return H5Dopen2(group, path.c_str(), access);
}

std::optional<Target> link_target(hid_t group, const std::string& link) {
  H5L_info_t info{};
  if (H5Lget_info(group, link.c_str(), &info, H5P_DEFAULT) < 0 || info.type == H5L_TYPE_HARD) return std::nullopt;
  std::vector<char> value(info.u.val_size + 1);
  if (H5Lget_val(group, link.c_str(), value.data(), info.u.val_size, H5P_DEFAULT) < 0) return std::nullopt;
  if (info.type == H5L_TYPE_SOFT) return Target{"", value.data()};
  const char* file = nullptr;
  const char* path = nullptr;
  if (info.type != H5L_TYPE_EXTERNAL || H5Lunpack_elink_val(value.data(), info.u.val_size, nullptr, &file, &path) < 0)
    return std::nullopt;
  return Target{file, path};
}

Names links_in(hid_t group) {
  Names names;
  const auto add = [](hid_t /*group*/, const char* name, const H5L_info_t* /*info*/, void* out) -> herr_t {
    static_cast<Names*>(out)->emplace_back(name);
    return 0;
  };
  if (H5Literate(group, H5_INDEX_NAME, H5_ITER_INC, nullptr, add, &names) < 0) {
    const std::string cause = last_error();
    refuse("cannot list what {} holds ({}); the file is damaged, so copy or make it again", file_of(group), cause);
  }
  return names;
}

// H5Lvisit would give up at the first object that it cannot read.
Names links_below(hid_t group) {
  Names paths = links_in(group);
  std::set<std::string> entered;
  for (std::size_t next = 0; next < paths.size(); ++next) {
    const std::string path = paths[next];
    H5L_info_t info{};
    if (H5Lget_info(group, path.c_str(), &info, H5P_DEFAULT) < 0 || info.type != H5L_TYPE_HARD) continue;
    const Handle object(H5Oopen(group, path.c_str(), H5P_DEFAULT));
    if (object < 0 || H5Iget_type(object) != H5I_GROUP || !entered.insert(address_of(info)).second) continue;
    for (const std::string& name : links_in(object)) paths.push_back(fmt::format("{}/{}", path, name));
  }
  std::ranges::sort(paths);
  return paths;
}

std::string with_origin(const std::string& folder, const std::string& holder) {
  constexpr std::string_view kOrigin = "${ORIGIN}";
  if (!folder.starts_with(kOrigin)) return folder;
  return (std::filesystem::absolute(holder).parent_path() / "").string() + folder.substr(kOrigin.size());
}

bool is_hdf5_file(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored) && Node::is_hdf5(path);
}

Names places_to_look(const std::string& name, const std::string& holder, const char* variable) {
  using Path = std::filesystem::path;
  Names places;
  if (Path(name).is_absolute()) places.push_back(name);
  const Path rest = Path(name).is_absolute() ? Path(name).filename() : Path(name);
  if (const char* setting = std::getenv(variable)) {
    std::istringstream folders(setting);
    for (std::string folder; std::getline(folders, folder, ':');) {
      if (!folder.empty()) places.push_back(folder / rest);
    }
    // HDF5 expands ${ORIGIN} only for virtual sources, and only where it begins the whole list.
    if (std::string_view(variable) == "HDF5_VDS_PREFIX" && *setting != 0)
      places.push_back(with_origin(setting, holder) / rest);
  }
  std::error_code ignored;
  places.push_back(Path(holder).parent_path() / rest);
  places.push_back(rest);
  places.push_back(std::filesystem::weakly_canonical(holder, ignored).parent_path() / rest);
  if (const auto found = std::ranges::find_if(places, is_hdf5_file); found != places.end())
    places.erase(found + 1, places.end());
  return places;
}

}  // namespace spca::h5
