#pragma once

#include <htslib/bgzf.h>
#include <htslib/hfile.h>
#include <htslib/vcf.h>

#include <string>

namespace spca {

/// The functions that we call. The library brings a network client with it, so it is loaded only when it is needed.
class Htslib {
 public:
  /// It stays loaded, and logs nothing. `path` is the file that needs it, for a refusal.
  static const Htslib& loaded_for(const std::string& path);

 private:
  explicit Htslib(const std::string& path);
  void* find(const char* name) const;

  void* library_;

 public:
#define SPCA_HTSLIB(name) decltype(&::name) name = reinterpret_cast<decltype(&::name)>(find(#name))  // NOLINT
  SPCA_HTSLIB(hts_set_log_level);
  SPCA_HTSLIB(hdopen);
  SPCA_HTSLIB(hclose_abruptly);
  SPCA_HTSLIB(hts_detect_format);
  SPCA_HTSLIB(hts_hopen);
  SPCA_HTSLIB(hts_close);
  SPCA_HTSLIB(hts_check_EOF);
  SPCA_HTSLIB(hts_getline);
  SPCA_HTSLIB(hseek);
  SPCA_HTSLIB(bgzf_seek);
  SPCA_HTSLIB(bcf_hdr_read);
  SPCA_HTSLIB(bcf_hdr_destroy);
  SPCA_HTSLIB(bcf_hdr_id2int);
  SPCA_HTSLIB(bcf_init);
  SPCA_HTSLIB(bcf_destroy);
  SPCA_HTSLIB(bcf_read);
  SPCA_HTSLIB(bcf_unpack);
  SPCA_HTSLIB(bcf_get_format_values);
  SPCA_HTSLIB(vcf_parse);
#undef SPCA_HTSLIB
};

}  // namespace spca
