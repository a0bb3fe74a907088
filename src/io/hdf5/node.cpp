#include "io/hdf5/node.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <utility>

#include "core/checks.hpp"
#include "io/arrays/array.hpp"
#include "io/hdf5/deflated_list.hpp"
#include "io/hdf5/handle.hpp"
#include "io/hdf5/links.hpp"
#include "io/hdf5/sources.hpp"
#include "io/stored_numbers.hpp"

namespace spca::h5 {
namespace {

/// `read(type, out)` fetches `count` texts that are stored as `stored`.
Names read_texts(hid_t stored, Index count, const std::function<void(hid_t, void*)>& read) {
  Names texts(count);
  if (H5Tis_variable_str(stored) > 0) {
    std::vector<char*> pointers(count);
    read(variable_text_type(H5Tget_cset(stored)), pointers.data());
    for (Index i = 0; i < count; ++i) {
      // Assigning the letters would leave a short text with spare room.
      if (pointers[i] != nullptr) texts[i] = std::string(pointers[i]);
      H5free_memory(pointers[i]);
    }
    return texts;
  }
  const std::size_t width = H5Tget_size(stored);
  const Handle type(H5Tcopy(stored));
  std::string bytes(width * count, '\0');
  read(type, bytes.data());
  for (Index i = 0; i < count; ++i) {
    texts[i] = std::string(&bytes[i * width], strnlen(&bytes[i * width], width));
    if (H5Tget_strpad(stored) == H5T_STR_SPACEPAD) texts[i].erase(texts[i].find_last_not_of(' ') + 1);
  }
  return texts;
}

bool is_real(hid_t type) {
  const H5T_class_t kind = H5Tget_class(type);
  return kind == H5T_INTEGER || kind == H5T_FLOAT || kind == H5T_ENUM;
}

std::string group_part(const std::string& path) {
  const auto slash = path.rfind('/');
  return slash == std::string::npos ? "" : path.substr(0, slash);
}

void require_no_writer(hid_t object) {
  if (!keep_writers_out(object))
    refuse("another program has {} open for writing; close it there, or wait for it", file_of(object));
}

}  // namespace

Node::Held::~Held() { H5Idec_ref(id); }

Node::Node(Id id, std::string file, std::string path, std::shared_ptr<Held> root)
    : held_(std::make_shared<Held>(id)),
      root_(root ? std::move(root) : held_),
      file_(std::move(file)),
      path_(std::move(path)) {}

bool Node::is_hdf5(const std::string& file) {
  initialize();
  return H5Fis_hdf5(file.c_str()) > 0;
}

Node Node::open(const std::string& file) {
  initialize();
  const Handle access = access_without_locks();
  // Longer runs bypass this buffer, which would read other ranks' columns too.
  constexpr std::size_t kSieveBytes = 4096;
  H5Pset_sieve_buf_size(access, kSieveBytes);
  const Handle handle(H5Fopen(file.c_str(), H5F_ACC_RDONLY, access));
  const hid_t root = handle < 0 ? -1 : H5Oopen(handle, "/", H5P_DEFAULT);
  if (root < 0)
    refuse("cannot open {} as HDF5 ({}); check that it is whole and that nothing is writing it", file, last_error());
  Node node(root, file, "", nullptr);
  require_no_writer(root);
  return node;
}

std::string Node::place() const { return path_.empty() ? file_ : fmt::format("'{}' in {}", path_, file_); }

bool Node::is_dataset() const { return H5Iget_type(id()) == H5I_DATASET; }

bool Node::is_group() const { return H5Iget_type(id()) == H5I_GROUP; }

std::string Node::first_unreadable(const std::string& path) const {
  for (auto end = path.find('/', 1); end != std::string::npos; end = path.find('/', end + 1)) {
    if (!find(path.substr(0, end))) return path.substr(0, end);
  }
  return path;
}

bool Node::has(const std::string& path) const {
  return is_group() && (find(path) || H5Lexists(id(), first_unreadable(path).c_str(), H5P_DEFAULT) > 0);
}

std::optional<Node> Node::find(const std::string& path) const {
  const bool is_absolute = path.starts_with('/');
  const hid_t child = open_object(is_absolute ? root_->id : id(), path);
  if (child < 0) return std::nullopt;
  std::string whole = is_absolute ? path.substr(1) : path_.empty() ? path : path_ + "/" + path;
  while (whole.ends_with('/')) whole.pop_back();
  return Node(child, file_, std::move(whole), root_);
}

Node Node::operator[](const std::string& path) const {
  if (std::optional<Node> child = find(path)) return std::move(*child);
  if (!has(path)) refuse("{} has no '{}'", place(), path);
  refuse("cannot read {}: {}", place(), why_unreadable(path));
}

std::string Node::why_unreadable(const std::string& path) const {
  const std::string link = first_unreadable(path);
  const std::string cause = find(link) ? "" : last_error();
  const std::optional<Target> target = link_target(id(), link);
  if (!target) {
    return fmt::format("'{}' is damaged, or needs a later HDF5 than this {}.{}.{} ({})", link, H5_VERS_MAJOR,
                       H5_VERS_MINOR, H5_VERS_RELEASE, cause);
  }
  return fmt::format("'{}' is a link to '{}'{}, which is missing or cannot be opened", link, target->path,
                     target->file.empty() ? "" : " in " + target->file);
}

Node Node::parent() const { return (*this)["/" + group_part(path_)]; }

std::optional<Node> Node::parent_in_linked_file() const {
  const std::string holder = file_of(id());
  if (holder == file_of(root_->id)) return std::nullopt;
  const hid_t root = H5Oopen(id(), "/", H5P_DEFAULT);
  if (root < 0) refuse("cannot open {} ({})", holder, last_error());
  const std::string path = fetched_text([&](char* out, std::size_t size) { return H5Iget_name(id(), out, size); });
  return Node(root, holder, "", nullptr).find(group_part(path) + "/");
}

Names Node::children() const { return is_group() ? links_in(id()) : Names(); }

bool Node::has_child(const std::function<bool(const Node&)>& test) const {
  return std::ranges::any_of(children(), [&](const std::string& name) {
    const std::optional<Node> child = find(name);
    return child && test(*child);
  });
}

Names Node::descendants() const { return links_below(id()); }

bool Node::has_attribute(const std::string& name) const { return H5Aexists(id(), name.c_str()) > 0; }

std::string Node::text_attribute(const std::string& name) const {
  const Names texts = text_list_attribute(name);
  return texts.size() == 1 ? texts[0] : "";
}

Names Node::text_list_attribute(const std::string& name) const {
  if (!has_attribute(name)) return {};
  const Handle attribute(H5Aopen(id(), name.c_str(), H5P_DEFAULT));
  const Handle type(H5Aget_type(attribute));
  const Index count = H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute)));
  if (H5Tget_class(type) != H5T_STRING || count < 1 || count > H5S_MAX_RANK) return {};
  return read_texts(type, count, [&](hid_t as, void* out) {
    if (H5Aread(attribute, as, out) < 0) refuse("cannot read attribute '{}' of {}: {}", name, place(), last_error());
  });
}

Vector Node::numeric_attribute(const std::string& name) const {
  if (!has_attribute(name)) return {};
  const Handle attribute(H5Aopen(id(), name.c_str(), H5P_DEFAULT));
  if (!is_real(Handle(H5Aget_type(attribute)))) return {};
  Vector values(std::max<hssize_t>(H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))), 0));
  if (!values.empty() && H5Aread(attribute, H5T_NATIVE_DOUBLE, values.data()) < 0) {
    refuse("cannot read attribute '{}' of {}: {}", name, place(), last_error());
  }
  return values;
}

Indices Node::shape() const {
  if (!is_dataset()) refuse("{} is a group, where a dataset belongs", place());
  const Handle space(H5Dget_space(id()));
  if (H5Sget_simple_extent_type(space) == H5S_NULL) return {0};
  std::vector<hsize_t> sizes(std::max(H5Sget_simple_extent_ndims(space), 0));
  H5Sget_simple_extent_dims(space, sizes.data(), nullptr);
  return {sizes.begin(), sizes.end()};
}

Index Node::size() const { return count_of_values(shape()); }

Indices Node::chunk_shape() const {
  const Handle creation(H5Dget_create_plist(id()));
  if (H5Pget_layout(creation) != H5D_CHUNKED) return {};
  std::vector<hsize_t> sizes(shape().size());
  H5Pget_chunk(creation, static_cast<int>(sizes.size()), sizes.data());
  return {sizes.begin(), sizes.end()};
}

bool Node::has_filters() const { return H5Pget_nfilters(Handle(H5Dget_create_plist(id()))) > 0; }

std::vector<std::optional<Node>> Node::dimension_scales() const {
  std::vector<std::optional<Node>> scales(shape().size());
  if (!has_attribute("DIMENSION_LIST")) return scales;
  const Handle attribute(H5Aopen(id(), "DIMENSION_LIST", H5P_DEFAULT));
  const Handle type(H5Tvlen_create(H5T_STD_REF_OBJ));
  std::vector<hvl_t> lists(scales.size());
  // A copy made without netCDF may keep this attribute, with references that lead nowhere.
  if (H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))) != std::ssize(lists) ||
      H5Aread(attribute, type, lists.data()) < 0)
    return scales;
  for (std::size_t d = 0; d < lists.size(); ++d) {
    const std::unique_ptr<void, herr_t (*)(void*)> list(lists[d].p, H5free_memory);
    const hid_t scale = lists[d].len == 0 ? -1 : H5Rdereference2(id(), H5P_DEFAULT, H5R_OBJECT, list.get());
    if (scale < 0) continue;
    const std::string path = fetched_text([&](char* out, std::size_t size) { return H5Iget_name(scale, out, size); });
    const Node node(scale, file_, path.substr(path.empty() ? 0 : 1), root_);
    if (node.is_dataset()) scales[d] = node;
  }
  return scales;
}

std::optional<ElementType> Node::element_type() const {
  if (!is_dataset()) return std::nullopt;
  const Handle type(H5Dget_type(id()));
  if (!is_real(type)) return std::nullopt;
  const char kind = H5Tget_class(type) == H5T_FLOAT ? 'f' : is_signed() ? 'i' : 'u';
  return StoredNumbers{kind, element_size()}.memory_type();
}

bool Node::is_integer() const { return is_dataset() && H5Tget_class(Handle(H5Dget_type(id()))) == H5T_INTEGER; }

bool Node::is_signed() const { return H5Tget_sign(Handle(H5Dget_type(id()))) == H5T_SGN_2; }

bool Node::is_enumeration(const std::string& field) const {
  if (!is_dataset()) return false;
  const Handle type(H5Dget_type(id()));
  return (field.empty() ? H5Tget_class(type) : H5Tget_member_class(type, H5Tget_member_index(type, field.c_str()))) ==
         H5T_ENUM;
}

Index Node::element_size() const { return static_cast<Index>(H5Tget_size(Handle(H5Dget_type(id())))); }

bool Node::attribute_is_integer(const std::string& name) const {
  return has_attribute(name) &&
         H5Tget_class(Handle(H5Aget_type(Handle(H5Aopen(id(), name.c_str(), H5P_DEFAULT))))) == H5T_INTEGER;
}

Content Node::content() const {
  const Handle type(H5Dget_type(id()));
  return is_real(type) ? Content::numbers : H5Tget_class(type) == H5T_STRING ? Content::text : Content::other;
}

bool Node::is_records() const { return is_dataset() && H5Tget_class(Handle(H5Dget_type(id()))) == H5T_COMPOUND; }

Names Node::fields() const {
  if (!is_records()) return {};
  const Handle type(H5Dget_type(id()));
  Names names;
  for (int i = 0; i < H5Tget_nmembers(type); ++i) {
    const std::unique_ptr<char, herr_t (*)(void*)> name(H5Tget_member_name(type, i), H5free_memory);
    if (name) names.emplace_back(name.get());
  }
  return names;
}

bool Node::has_field(const std::string& name) const {
  return is_records() && H5Tget_member_index(Handle(H5Dget_type(id())), name.c_str()) >= 0;
}

double Node::fill_value() const {
  double value = 0;
  return H5Pget_fill_value(Handle(H5Dget_create_plist(id())), H5T_NATIVE_DOUBLE, &value) < 0 ? NAN : value;
}

void Node::require_sources() const {
  if (held_->sources) return;
  require_no_writer(id());
  held_->sources = open_sources(*this);
  held_->deflated = DeflatedList::of(*this);
}

void Node::read_as(const Slab& slab, Id memory_type, void* out) const {
  const Indices count = slab.start.empty() ? shape() : slab.count;
  require_sources();
  if (count_of_values(count) == 0) return;
  // HDF5 may keep the choice to print no errors for each thread.
  if (static thread_local bool is_quiet = false; !std::exchange(is_quiet, true)) initialize();
  if (held_->deflated && slab.start.size() == 1 &&
      held_->deflated->read(slab.start[0], count[0], memory_type, static_cast<char*>(out)))
    return;
  const Handle memory = make_space(count);
  const Handle stored = select_slab(id(), slab);
  if (H5Dread(id(), memory_type, memory, stored, H5P_DEFAULT, out) >= 0) return;
  const std::string cause = last_error();
  const Handle creation(H5Dget_create_plist(id()));
  for (int i = 0; i < H5Pget_nfilters(creation); ++i) {
    const H5Z_filter_t filter = H5Pget_filter2(creation, i, nullptr, nullptr, nullptr, 0, nullptr, nullptr);
    if (H5Zfilter_avail(filter) <= 0) {
      refuse("{} needs HDF5 filter {}; set HDF5_PLUGIN_PATH to its plug-in, or save the file with gzip", place(),
             filter);
    }
  }
  refuse("cannot read {} ({}); the file is damaged, so copy or make it again", place(), cause);
}

void Node::read(const Slab& slab, ElementType type, void* out) const { read_as(slab, native_type(type), out); }

template <class Stored, class Wide>
bool Node::read_widened(Id stored, Index first, std::span<Wide> out) const {
  // Few enough to stay in registers.
  constexpr std::size_t kRun = 8;
  if (H5Tequal(Handle(H5Dget_type(id())), stored) <= 0) return false;
  // They are read into the end of `out`, where the wide values reach them only after they have been used.
  char* narrow = reinterpret_cast<char*>(out.data()) + out.size() * (sizeof(Wide) - sizeof(Stored));
  read_as({{first}, {std::ssize(out)}}, stored, narrow);
  const auto widen = [&]<std::size_t kCount>(std::size_t done) {
    std::array<Stored, kCount> run;
    std::memcpy(run.data(), narrow + done * sizeof(Stored), sizeof run);
    for (std::size_t i = 0; i < kCount; ++i) out[done + i] = static_cast<Wide>(run[i]);
  };
  std::size_t done = 0;
  for (; done + kRun <= out.size(); done += kRun) widen.template operator()<kRun>(done);
  for (; done < out.size(); ++done) widen.template operator()<1>(done);
  return true;
}

void Node::read_list(Index first, std::span<double> out) const {
  if (read_widened<float>(H5T_NATIVE_FLOAT, first, out) || read_widened<std::int32_t>(H5T_NATIVE_INT32, first, out) ||
      read_widened<std::uint32_t>(H5T_NATIVE_UINT32, first, out) ||
      read_widened<std::int64_t>(H5T_NATIVE_INT64, first, out) ||
      read_widened<std::uint16_t>(H5T_NATIVE_UINT16, first, out))
    return;
  read_as({{first}, {std::ssize(out)}}, H5T_NATIVE_DOUBLE, out.data());
}

void Node::read_list(Index first, std::span<Index> out) const {
  if (read_widened<std::int32_t>(H5T_NATIVE_INT32, first, out) ||
      read_widened<std::uint32_t>(H5T_NATIVE_UINT32, first, out))
    return;
  read_as({{first}, {std::ssize(out)}}, H5T_NATIVE_INT64, out.data());
}

void Node::read_list(Index first, std::span<std::int32_t> out) const {
  read_as({{first}, {std::ssize(out)}}, H5T_NATIVE_INT32, out.data());
}

Vector Node::read_doubles(const Slab& slab) const {
  Vector values(slab.start.empty() ? size() : count_of_values(slab.count));
  read_as(slab, H5T_NATIVE_DOUBLE, values.data());
  return values;
}

Indices Node::read_indices(const Slab& slab) const {
  Indices values(slab.start.empty() ? size() : count_of_values(slab.count));
  read_as(slab, H5T_NATIVE_INT64, values.data());
  return values;
}

Names Node::read_names(Index first, Index count, const std::string& field) const {
  // A list may be stored as a matrix of one row or one column.
  Slab slab;
  for (const Index extent : shape()) {
    const bool is_list = extent == size() && (extent > 1 || slab.start.empty());
    if (!is_list && extent != 1) refuse("{} is not a list of names", place());
    slab.start.push_back(is_list ? first : 0);
    slab.count.push_back(is_list ? count : 1);
  }
  if (count == 0) return {};
  const Handle record(H5Dget_type(id()));
  const Handle stored(field.empty() ? H5Tcopy(record)
                                    : H5Tget_member_type(record, H5Tget_member_index(record, field.c_str())));
  const auto read_field = [&](hid_t type, void* out) {
    if (field.empty()) return read_as(slab, type, out);
    const Handle one_field(H5Tcreate(H5T_COMPOUND, H5Tget_size(type)));
    H5Tinsert(one_field, field.c_str(), 0, type);
    read_as(slab, one_field, out);
  };
  if (H5Tget_class(stored) == H5T_STRING) return read_texts(stored, count, read_field);
  if (!is_real(stored)) refuse("{} holds neither text nor numbers", place());
  const auto as_text = [&]<class T>(std::vector<T> numbers, hid_t type) {
    read_field(type, numbers.data());
    Names names;
    for (const T number : numbers) names.push_back(fmt::format("{}", number));
    return names;
  };
  return H5Tget_class(stored) == H5T_FLOAT ? as_text(Vector(count), H5T_NATIVE_DOUBLE)
                                           : as_text(Indices(count), H5T_NATIVE_INT64);
}

}  // namespace spca::h5
