#include "io/hdf5/writer.hpp"

#include <utility>

#include "io/hdf5/handle.hpp"

namespace spca::h5 {
namespace {

Handle stored_type(Writer::Type type, std::size_t text_width) {
  using enum Writer::Type;
  if (type != text)
    return Handle(H5Tcopy(type == float64 ? H5T_IEEE_F64LE : type == int64 ? H5T_STD_I64LE : H5T_STD_I8LE));
  if (text_width == H5T_VARIABLE) return variable_text_type();
  Handle fixed(H5Tcopy(H5T_C_S1));
  H5Tset_size(fixed, text_width);
  H5Tset_strpad(fixed, H5T_STR_NULLPAD);
  H5Tset_cset(fixed, H5T_CSET_UTF8);
  return fixed;
}

}  // namespace

Writer::Writer(const std::string& file, std::string shown_name) : shown_name_(std::move(shown_name)) {
  initialize();
  file_ = check(H5Fcreate(file.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access_without_locks()));
}

Writer::~Writer() {
  for (const auto& [name, dataset] : datasets_) H5Dclose(dataset);
  if (file_ >= 0) H5Fclose(file_);
}

Id Writer::check(Id status) const {
  if (status < 0) throw RunError(fmt::format("cannot write {}: {}", shown_name_, last_error()));
  return status;
}

void Writer::write_attribute(const std::string& of, const std::string& name, Id type, IndexSpan shape,
                             const void* value) const {
  const Handle space = make_space(shape);
  const Handle attribute(
      check(H5Acreate_by_name(file_, of.c_str(), name.c_str(), type, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT)));
  check(H5Awrite(attribute, type, value));
}

void Writer::attribute(const std::string& name, const std::string& value, const std::string& of) const {
  const char* text = value.c_str();
  write_attribute(of, name, variable_text_type(), {}, &text);
}

void Writer::attribute(const std::string& name, double value) const {
  write_attribute("/", name, H5T_NATIVE_DOUBLE, {}, &value);
}

void Writer::attribute(const std::string& name, Index value) const {
  write_attribute("/", name, H5T_NATIVE_INT64, {}, &value);
}

void Writer::attribute(const std::string& name, IndexSpan values, const std::string& of) const {
  write_attribute(of, name, H5T_NATIVE_INT64, Indices{std::ssize(values)}, values.data());
}

Id Writer::create_dataset(const std::string& name, Id type, const Indices& shape, Id creation) {
  const Handle links(H5Pcreate(H5P_LINK_CREATE));
  const Handle space = make_space(shape);
  H5Pset_create_intermediate_group(links, 1);
  const Id dataset = check(H5Dcreate2(file_, name.c_str(), type, space, links, creation, H5P_DEFAULT));
  return datasets_[name] = dataset;
}

void Writer::create(const std::string& name, Type type, const Indices& shape, const Indices& chunk) {
  const Handle creation(H5Pcreate(H5P_DATASET_CREATE));
  if (!chunk.empty()) {
    const double zero = 0;
    H5Pset_chunk(creation, static_cast<int>(chunk.size()), to_sizes(chunk).data());
    H5Pset_fill_value(creation, H5T_NATIVE_DOUBLE, &zero);
    H5Pset_deflate(creation, 1);
  }
  create_dataset(name, stored_type(type, H5T_VARIABLE), shape, creation);
}

void Writer::create_compressed(const std::string& name, Type type, Index width, Index size, Index chunk) {
  const Handle creation(H5Pcreate(H5P_DATASET_CREATE));
  H5Pset_chunk(creation, 1, to_sizes(Indices{chunk}).data());
  H5Pset_shuffle(creation);
  H5Pset_deflate(creation, 1);
  create_dataset(name, stored_type(type, width), {size}, creation);
}

void Writer::write_chunk(const std::string& name, Index first, std::string_view bytes) const {
  check(
      H5Dwrite_chunk(datasets_.at(name), H5P_DEFAULT, 0, to_sizes(Indices{first}).data(), bytes.size(), bytes.data()));
}

Index Writer::reserve(const std::string& name, ElementType type, const Indices& shape) {
  const Handle creation(H5Pcreate(H5P_DATASET_CREATE));
  H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY);
  H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER);
  return check(static_cast<Index>(H5Dget_offset(create_dataset(name, native_type(type), shape, creation))));
}

void Writer::write_as(const std::string& name, const Slab& slab, Id type, const void* values, Index count) const {
  if (count == 0) return;
  const Id dataset = datasets_.at(name);
  const Handle memory = make_space(slab.start.empty() ? Indices{count} : slab.count);
  const Handle stored = select_slab(dataset, slab);
  check(H5Dwrite(dataset, type, memory, stored, H5P_DEFAULT, values));
}

void Writer::write(const std::string& name, const Slab& slab, Values values) const {
  write_as(name, slab, H5T_NATIVE_DOUBLE, values.data(), std::ssize(values));
}

void Writer::write(const std::string& name, const Slab& slab, IndexSpan values) const {
  write_as(name, slab, H5T_NATIVE_INT64, values.data(), std::ssize(values));
}

void Writer::write(const std::string& name, const Slab& slab, const Names& values) const {
  std::vector<const char*> pointers;
  for (const std::string& value : values) pointers.push_back(value.c_str());
  write_as(name, slab, variable_text_type(), pointers.data(), std::ssize(values));
}

void Writer::put(const std::string& name, Values values) {
  create(name, Type::float64, {std::ssize(values)});
  write(name, {}, values);
}

void Writer::put(const std::string& name, IndexSpan values, Type type) {
  create(name, type, {std::ssize(values)});
  write(name, {}, values);
}

void Writer::put(const std::string& name, const Names& values) {
  create(name, Type::text, {std::ssize(values)});
  write(name, {}, values);
}

void Writer::put(const std::string& name, const Matrix& matrix) {
  const Indices shape{matrix.rows(), matrix.columns()};
  create(name, Type::float64, shape);
  write(name, {{0, 0}, shape}, matrix.transposed().values());
}

void Writer::close() {
  while (!datasets_.empty()) check(H5Dclose(datasets_.extract(datasets_.begin()).mapped()));
  check(H5Fclose(std::exchange(file_, -1)));
}

}  // namespace spca::h5
