#pragma once

#include <hdf5.h>

#include <functional>
#include <string>
#include <vector>

#include "io/hdf5/node.hpp"

// What the HDF5 reader and writer share.
namespace spca::h5 {

class Handle {
 public:
  explicit Handle(hid_t id) : id_(id) {}
  ~Handle() {
    if (id_ > 0) H5Idec_ref(id_);
  }
  Handle(Handle&& other) noexcept : id_(other.id_) { other.id_ = -1; }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  operator hid_t() const { return id_; }  // NOLINT(google-explicit-constructor)

 private:
  hid_t id_;
};

/// Silences HDF5's own printing. Call it before any other use.
void initialize();
/// How files are opened and made: without HDF5's own locks, which fail on some cluster file systems.
Handle access_without_locks();
/// Locks the file of `object` against writers for as long as it is open, where the file system has locks. False if a
/// writer has it.
bool keep_writers_out(hid_t object);
/// The text that `get(buffer, size)` fetches, in the manner of H5Fget_name.
std::string fetched_text(const std::function<ssize_t(char*, std::size_t)>& get);
/// The file that holds `object`, which is not the one that was opened if a link led elsewhere.
std::string file_of(hid_t object);
/// The innermost cause of the last failure.
std::string last_error();
hid_t native_type(ElementType type);
std::vector<hsize_t> to_sizes(IndexSpan values);
Handle make_space(IndexSpan shape);
/// The space of `dataset`, with `slab` selected.
Handle select_slab(hid_t dataset, const Slab& slab);
Handle variable_text_type(H5T_cset_t encoding = H5T_CSET_UTF8);

}  // namespace spca::h5
