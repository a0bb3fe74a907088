#include "io/netcdf/library.hpp"

#include "core/checks.hpp"

#ifndef SPCA_NETCDF_LIBRARY

namespace spca {

std::map<std::string, Array> classic_variables(const std::string& path) {
  refuse("{} is a classic netCDF file, and spca was built without the netCDF library; convert it with nccopy -k nc4",
         path);
}

}  // namespace spca

#else

#include <dlfcn.h>
#include <fcntl.h>
#include <netcdf.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <filesystem>

#include "io/posix.hpp"

namespace spca {
namespace {

/// Where the build found it, or else wherever the system looks. It stays loaded.
void* load_netcdf(const std::string& path) {
#ifdef SPCA_LINKS_READERS
  if (void* library = library_of(&nc_open)) return library;
#endif
  const std::filesystem::path built_with = SPCA_NETCDF_LIBRARY;
  for (const std::string& name : {built_with.string(), built_with.filename().string(), std::string("libnetcdf.so")}) {
    if (void* library = dlopen(name.c_str(), RTLD_LAZY | RTLD_LOCAL)) return library;
  }
  refuse("{} is a classic netCDF file, and {} cannot be loaded; install it, or convert the file with nccopy -k nc4",
         path, built_with.filename().string());
}

/// Calls a function of the library on this file, with the type that its header gives.
#define SPCA_NETCDF(function, ...) find<decltype(function)>(#function)(__VA_ARGS__)

class ClassicFile : public std::enable_shared_from_this<ClassicFile> {
 public:
  explicit ClassicFile(const std::string& path) : path_(path), library_(load_netcdf(path)) {
    // The library takes some names for addresses on a network, so it gets the name of an open file.
    const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) refuse("cannot read {}: {}", path, std::strerror(errno));
    const int status = SPCA_NETCDF(nc_open, fmt::format("/dev/fd/{}", descriptor).c_str(), NC_NOWRITE, &id_);
    close(descriptor);
    check(status);
  }
  ~ClassicFile() { close_(id_); }
  ClassicFile(const ClassicFile&) = delete;
  ClassicFile& operator=(const ClassicFile&) = delete;

  int count() const {
    int count = 0;
    check(SPCA_NETCDF(nc_inq_nvars, id_, &count));
    return count;
  }

  Array variable(int variable) const {
    std::array<char, NC_MAX_NAME + 1> name{};
    nc_type type = NC_NAT;
    check(SPCA_NETCDF(nc_inq_var, id_, variable, name.data(), &type, nullptr, nullptr, nullptr));
    std::size_t size = 0;
    check(SPCA_NETCDF(nc_inq_type, id_, type, nullptr, &size));
    Array array{.path = name.data(),
                .place = fmt::format("'{}' in {}", name.data(), path_),
                .element_size = static_cast<Index>(size),
                .is_integer = is_integer(type),
                .is_signed = type == NC_BYTE || type == NC_SHORT || type == NC_INT || type == NC_INT64,
                .is_netcdf = true};
    for (const int dimension : dimension_ids(variable)) {
      std::size_t length = 0;
      check(SPCA_NETCDF(nc_inq_dimlen, id_, dimension, &length));
      array.shape.push_back(static_cast<Index>(length));
    }
    if (type == NC_FLOAT) {
      array.type = ElementType::float32;
    } else if (type != NC_CHAR) {
      array.type = size > 2 ? ElementType::float64 : array.is_signed ? ElementType::int16 : ElementType::uint16;
    }
    const auto file = shared_from_this();
    array.read = [=](const Indices& start, const Indices& count, ElementType as, void* out) {
      file->read(variable, {start.begin(), start.end()}, {count.begin(), count.end()}, as, out);
    };
    array.attribute = [=](const std::string& key) { return file->attribute(variable, key); };
    array.dimensions = [=] { return file->dimensions(variable); };
    array.neighbour = [=](const std::string& other) {
      const std::optional<int> found = file->variable_id(other);
      return found ? std::optional(file->variable(*found)) : std::nullopt;
    };
    return array;
  }

 private:
  using Sizes = std::vector<std::size_t>;

  static bool is_integer(nc_type type) { return type != NC_FLOAT && type != NC_DOUBLE && type != NC_CHAR; }

  template <class Function>
  Function* find(const char* name) const {
    void* symbol = dlsym(library_, name);
    if (symbol == nullptr) refuse("the netCDF library lacks {}; convert {} with nccopy -k nc4", name, path_);
    return reinterpret_cast<Function*>(symbol);
  }

  void check(int status) const {
    if (status != NC_NOERR)
      refuse("cannot read {} ({}); the file is damaged, so copy or make it again", path_,
             SPCA_NETCDF(nc_strerror, status));
  }

  std::optional<int> variable_id(const std::string& name) const {
    int variable = 0;
    return SPCA_NETCDF(nc_inq_varid, id_, name.c_str(), &variable) == NC_NOERR ? std::optional(variable) : std::nullopt;
  }

  std::vector<int> dimension_ids(int variable) const {
    int rank = 0;
    check(SPCA_NETCDF(nc_inq_varndims, id_, variable, &rank));
    std::vector<int> ids(rank);
    check(SPCA_NETCDF(nc_inq_vardimid, id_, variable, ids.data()));
    return ids;
  }

  std::vector<Dimension> dimensions(int variable) const {
    std::vector<Dimension> all;
    for (const int dimension : dimension_ids(variable)) {
      std::array<char, NC_MAX_NAME + 1> name{};
      check(SPCA_NETCDF(nc_inq_dimname, id_, dimension, name.data()));
      all.push_back({name.data()});
      const std::optional<int> list = variable_id(name.data());
      if (list && dimension_ids(*list) == std::vector{dimension})
        all.back().coordinate = std::make_shared<const Array>(this->variable(*list));
    }
    return all;
  }

  std::optional<Attribute> attribute(int variable, const std::string& name) const {
    nc_type type = NC_NAT;
    std::size_t length = 0;
    if (SPCA_NETCDF(nc_inq_att, id_, variable, name.c_str(), &type, &length) != NC_NOERR) return std::nullopt;
    Attribute found{.is_integer = is_integer(type)};
    if (type == NC_CHAR) {
      found.text.resize(length);
      check(SPCA_NETCDF(nc_get_att_text, id_, variable, name.c_str(), found.text.data()));
      found.text.resize(std::strlen(found.text.c_str()));
    } else {
      found.numbers.resize(length);
      check(SPCA_NETCDF(nc_get_att_double, id_, variable, name.c_str(), found.numbers.data()));
    }
    return found;
  }

  void read(int variable, const Sizes& start, const Sizes& count, ElementType type, void* out) const {
    check(type == ElementType::float32
              ? SPCA_NETCDF(nc_get_vara_float, id_, variable, start.data(), count.data(), static_cast<float*>(out))
              : SPCA_NETCDF(nc_get_vara_double, id_, variable, start.data(), count.data(), static_cast<double*>(out)));
  }

  std::string path_;
  void* library_;
  decltype(nc_close)* close_ = find<decltype(nc_close)>("nc_close");
  int id_ = -1;
};

#undef SPCA_NETCDF

}  // namespace

std::map<std::string, Array> classic_variables(const std::string& path) {
  const auto file = std::make_shared<ClassicFile>(path);
  std::map<std::string, Array> variables;
  for (int id = 0, count = file->count(); id < count; ++id) {
    const Array array = file->variable(id);
    if (!variables.emplace(array.path, array).second)
      refuse("{} has two variables called '{}'; the file is damaged", path, array.path);
  }
  return variables;
}

}  // namespace spca

#endif
