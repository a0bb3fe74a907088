#include "io/hdf5/handle.hpp"

#include <lzf.h>
#include <sys/file.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <string_view>
#include <utility>

namespace spca::h5 {

namespace {

/// h5py's own filter, which HDF5 lacks. Its third parameter is the size of a chunk.
std::size_t unpack_lzf(unsigned flags, std::size_t count, const unsigned* parameters, std::size_t packed_size,
                       std::size_t* capacity, void** buffer) {
  constexpr std::size_t kLargestChunk = 0xffffffff;
  if ((flags & H5Z_FLAG_REVERSE) == 0) return 0;
  for (std::size_t size = count >= 3 && parameters[2] > 0 ? parameters[2] : *capacity + 1; size <= kLargestChunk;
       size *= 2) {
    void* unpacked = H5allocate_memory(size, false);
    if (unpacked == nullptr) return 0;
    const unsigned length = lzf_decompress(*buffer, packed_size, unpacked, size);
    if (length > 0) {
      H5free_memory(std::exchange(*buffer, unpacked));
      *capacity = size;
      return length;
    }
    const bool too_small = errno == E2BIG;
    H5free_memory(unpacked);
    if (!too_small) break;
  }
  return 0;
}

constexpr const char* kLockingVariable = "HDF5_USE_FILE_LOCKING";

/// As the environment was when this was first asked.
bool user_forbids_locks() {
  static const bool forbids = [] {
    const char* setting = std::getenv(kLockingVariable);
    return setting != nullptr && (std::string_view(setting) == "FALSE" || std::string_view(setting) == "0");
  }();
  return forbids;
}

}  // namespace

void initialize() {
  // After a failed write, HDF5's exit handler would try the file again and crash.
  H5dont_atexit();
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  static const H5Z_class2_t lzf{H5Z_CLASS_T_VERS, 32000, 0, 1, "lzf", nullptr, nullptr, unpack_lzf};
  // h5py may share this HDF5, and its filter also packs.
  if (unsigned abilities = 0; H5Zget_filter_info(lzf.id, &abilities) < 0) H5Zregister(&lzf);
}

void start_before_mpi() {
  // Only the variable reaches linked files, and versions of HDF5 that lack the property.
  if (!user_forbids_locks()) setenv(kLockingVariable, "FALSE", 1);
  initialize();
}

Handle access_without_locks() {
  Handle access(H5Pcreate(H5P_FILE_ACCESS));
  H5Pset_fapl_sec2(access);
  // The property came in 1.10.7 and in 1.12.1.
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && H5_VERS_MINOR == 10)
  H5Pset_file_locking(access, false, true);
#endif
  return access;
}

bool keep_writers_out(hid_t object) {
  const Handle file(H5Iget_file_id(object));
  void* descriptor = nullptr;
  if (user_forbids_locks() || H5Pget_driver(Handle(H5Fget_access_plist(file))) != H5FD_SEC2 ||
      H5Fget_vfd_handle(file, H5P_DEFAULT, &descriptor) < 0)
    return true;
  return flock(*static_cast<int*>(descriptor), LOCK_SH | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

std::string fetched_text(const std::function<ssize_t(char*, std::size_t)>& get) {
  std::string text(std::max<ssize_t>(get(nullptr, 0), 0), '\0');
  get(text.data(), text.size() + 1);
  return text;
}

std::string file_of(hid_t object) {
  return fetched_text([&](char* out, std::size_t size) { return H5Fget_name(object, out, size); });
}

std::string last_error() {
  std::string text = "unknown cause";
  const auto keep = [](unsigned /*depth*/, const H5E_error2_t* error, void* out) -> herr_t {
    if (error->desc != nullptr) *static_cast<std::string*>(out) = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_DOWNWARD, keep, &text);
  // The system's own words sit inside a long account of the call.
  const std::string mark = "error message = '";
  if (const auto at = text.find(mark); at != std::string::npos) {
    text = text.substr(at + mark.size(), text.find('\'', at + mark.size()) - at - mark.size());
  }
  std::ranges::replace(text, '\n', ' ');
  return text;
}

hid_t native_type(ElementType type) {
  switch (type) {
    case ElementType::uint8:
      return H5T_NATIVE_UINT8;
    case ElementType::int8:
      return H5T_NATIVE_INT8;
    case ElementType::uint16:
      return H5T_NATIVE_UINT16;
    case ElementType::int16:
      return H5T_NATIVE_INT16;
    case ElementType::float32:
      return H5T_NATIVE_FLOAT;
    default:
      return H5T_NATIVE_DOUBLE;
  }
}

std::vector<hsize_t> to_sizes(IndexSpan values) { return {values.begin(), values.end()}; }

Handle make_space(IndexSpan shape) {
  return Handle(H5Screate_simple(static_cast<int>(shape.size()), to_sizes(shape).data(), nullptr));
}

Handle select_slab(hid_t dataset, const Slab& slab) {
  Handle space(H5Dget_space(dataset));
  if (slab.start.empty()) return space;
  if (H5Sget_simple_extent_ndims(space) != std::ssize(slab.start)) return Handle(-1);
  H5Sselect_hyperslab(space, H5S_SELECT_SET, to_sizes(slab.start).data(), nullptr, to_sizes(slab.count).data(),
                      nullptr);
  return space;
}

Handle variable_text_type(H5T_cset_t encoding) {
  Handle type(H5Tcopy(H5T_C_S1));
  H5Tset_size(type, H5T_VARIABLE);
  H5Tset_cset(type, encoding);
  return type;
}

}  // namespace spca::h5
