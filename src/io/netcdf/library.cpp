#include "io/netcdf/library.hpp"

#include "core/checks.hpp"

#ifndef SPCA_NETCDF_LIBRARY

namespace spca {

std::map<std::string, Array> classic_variables(const std::string& path) {
  refuse("{} is a classic netCDF file, and spca was built without the netCDF library; convert it with nccopy -k nc4",
         path);
}

std::string classic_file_of(const std::vector<NetcdfVariable>& /*variables*/,
                            const std::map<std::string, std::string>& /*attributes*/) {
  refuse("spca was built without the netCDF library, so it cannot write such a file; use `loadings` and `scores`");
}

}  // namespace spca

#else

#include <dlfcn.h>
#include <fcntl.h>
#include <netcdf.h>
#include <netcdf_mem.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cmath>
#include <cstring>
#include <filesystem>

#include "io/posix.hpp"

namespace spca {
namespace {

/// Where the build found it, or else wherever the system looks. It stays loaded.
void* load_netcdf(const std::string& need) {
#ifdef SPCA_LINKS_READERS
  if (void* library = library_of(&nc_open)) return library;
#endif
  const std::filesystem::path built_with = SPCA_NETCDF_LIBRARY;
  for (const std::string& name : {built_with.string(), built_with.filename().string(), std::string("libnetcdf.so")}) {
    if (void* library = dlopen(name.c_str(), RTLD_LAZY | RTLD_LOCAL)) return library;
  }
  refuse("{} cannot be loaded, and is needed {}", built_with.filename().string(), need);
}

template <class Function>
Function* netcdf_function(void* library, const char* name) {
  void* symbol = dlsym(library, name);
  if (symbol == nullptr) refuse("the netCDF library lacks {}; install a later one", name);
  return reinterpret_cast<Function*>(symbol);
}

/// Calls a function of the library on this file, with the type that its header gives.
#define SPCA_NETCDF(function, ...) netcdf_function<decltype(function)>(library_, #function)(__VA_ARGS__)

class ClassicFile : public std::enable_shared_from_this<ClassicFile> {
 public:
  explicit ClassicFile(const std::string& path)
      : path_(path),
        library_(load_netcdf("for the classic netCDF file " + path +
                             "; install it, or convert the file with nccopy -k nc4")) {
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
    if (type == NC_CHAR && is_list_of_texts(array.shape))
      take_as_texts(array, [=, count = count_of_values(array.shape)] { return file->letters(variable, count); });
    return array;
  }

 private:
  using Sizes = std::vector<std::size_t>;

  static bool is_integer(nc_type type) { return type != NC_FLOAT && type != NC_DOUBLE && type != NC_CHAR; }

  void check(int status) const {
    if (status != NC_NOERR)
      refuse("cannot read {} ({}); the file is damaged, so copy or make it again", path_,
             SPCA_NETCDF(nc_strerror, status));
  }

  std::string letters(int variable, Index count) const {
    std::string all(count, '\0');
    check(SPCA_NETCDF(nc_get_var_text, id_, variable, all.data()));
    return all;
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
      const Array coordinate = list ? this->variable(*list) : Array();
      if (coordinate.shape.size() == 1 && dimension_ids(*list)[0] == dimension)
        all.back().coordinate = std::make_shared<const Array>(coordinate);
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
  decltype(nc_close)* close_ = netcdf_function<decltype(nc_close)>(library_, "nc_close");
  int id_ = -1;
};

/// It lies in memory, so that the library never sees a name that it could take for an address.
class NewClassicFile {
 public:
  NewClassicFile() : library_(load_netcdf("to write netCDF; install it")) {
    check(SPCA_NETCDF(nc_create_mem, "new", NC_64BIT_OFFSET, 0, &id_));
  }
  ~NewClassicFile() {
    if (id_ >= 0) abort_(id_);
  }
  NewClassicFile(const NewClassicFile&) = delete;
  NewClassicFile& operator=(const NewClassicFile&) = delete;

  std::string bytes_of(const std::vector<NetcdfVariable>& variables,
                       const std::map<std::string, std::string>& attributes) {
    put_attributes(NC_GLOBAL, attributes);
    for (const NetcdfVariable& variable : variables) define(variable);
    check(SPCA_NETCDF(nc_enddef, id_));
    for (int id = 0; id < std::ssize(variables); ++id) {
      const NetcdfVariable& variable = variables[id];
      std::string letters;
      for (std::size_t width = longest_of(variable.texts); const std::string& text : variable.texts)
        letters += text + std::string(width - text.size(), '\0');
      check(variable.texts.empty() ? SPCA_NETCDF(nc_put_var_double, id_, id, variable.numbers.data())
                                   : SPCA_NETCDF(nc_put_var_text, id_, id, letters.data()));
    }
    NC_memio image{};
    check(SPCA_NETCDF(nc_close_memio, std::exchange(id_, -1), &image));
    const std::unique_ptr<void, void (*)(void*)> owner(image.memory, std::free);
    return {static_cast<const char*>(image.memory), image.size};
  }

 private:
  static std::size_t longest_of(const Names& texts) {
    std::size_t longest = 1;
    for (const std::string& text : texts) longest = std::max(longest, text.size());
    return longest;
  }

  void check(int status) const {
    if (status != NC_NOERR)
      refuse("the result cannot be written as netCDF ({}); use `loadings` and `scores`",
             SPCA_NETCDF(nc_strerror, status));
  }

  void put_attributes(int variable, const std::map<std::string, std::string>& attributes) const {
    for (const auto& [name, text] : attributes)
      check(SPCA_NETCDF(nc_put_att_text, id_, variable, name.c_str(), text.size(), text.data()));
  }

  int dimension(const std::string& name, std::size_t length) {
    const auto [found, is_new] = dimensions_.try_emplace({name, length});
    if (is_new) check(SPCA_NETCDF(nc_def_dim, id_, name.c_str(), length, &found->second));
    return found->second;
  }

  void define(const NetcdfVariable& variable) {
    std::vector<int> ids;
    for (std::size_t d = 0; d < variable.shape.size(); ++d)
      ids.push_back(dimension(variable.dimensions[d], variable.shape[d]));
    const bool is_text = !variable.texts.empty();
    if (is_text) ids.push_back(dimension(variable.name + "_length", longest_of(variable.texts)));
    int id = 0;
    check(SPCA_NETCDF(nc_def_var, id_, variable.name.c_str(),
                      is_text             ? NC_CHAR
                      : variable.is_whole ? NC_INT
                                          : NC_DOUBLE,
                      static_cast<int>(ids.size()), ids.data(), &id));
    put_attributes(id, variable.attributes);
    if (is_text) put_attributes(id, {{"_Encoding", "utf-8"}});
    const auto gap = std::ranges::find_if(variable.numbers, [](double value) { return std::isnan(value); });
    if (gap != variable.numbers.end())
      check(SPCA_NETCDF(nc_put_att_double, id_, id, "_FillValue", NC_DOUBLE, 1, &*gap));
  }

  void* library_;
  decltype(nc_abort)* abort_ = netcdf_function<decltype(nc_abort)>(library_, "nc_abort");
  int id_ = -1;
  std::map<std::pair<std::string, std::size_t>, int> dimensions_;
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

std::string classic_file_of(const std::vector<NetcdfVariable>& variables,
                            const std::map<std::string, std::string>& attributes) {
  return NewClassicFile().bytes_of(variables, attributes);
}

}  // namespace spca

#endif
