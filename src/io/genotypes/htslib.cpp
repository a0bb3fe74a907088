#ifdef SPCA_HTSLIB_LIBRARY

#include "io/genotypes/htslib.hpp"

#include <dlfcn.h>

#include "core/checks.hpp"
#include "io/posix.hpp"

namespace spca {
namespace {

/// Where the build found it, or else wherever the system looks. We read its structs, so only this ABI will do.
void* load_htslib(const std::string& path) {
#ifdef SPCA_LINKS_READERS
  if (void* library = library_of(&hts_version)) return library;
#endif
  constexpr const char* kName = "libhts.so.3";
  for (const char* name : {SPCA_HTSLIB_LIBRARY, kName}) {
    if (void* library = dlopen(name, RTLD_LAZY | RTLD_LOCAL)) return library;
  }
  refuse("{} is a VCF or BCF file, and {} cannot be loaded; install htslib, or convert the file with plink2 --make-bed",
         path, kName);
}

}  // namespace

const Htslib& Htslib::loaded_for(const std::string& path) {
  static const Htslib library(path);
  return library;
}

Htslib::Htslib(const std::string& path) : library_(load_htslib(path)) { hts_set_log_level(HTS_LOG_OFF); }

void* Htslib::find(const char* name) const {
  void* symbol = dlsym(library_, name);
  if (symbol == nullptr) refuse("htslib lacks {}; install version 1.10 or later", name);
  return symbol;
}

}  // namespace spca

#endif
