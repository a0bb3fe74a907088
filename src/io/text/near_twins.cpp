#include "io/text/near_twins.hpp"

#include <fmt/format.h>
#ifdef SPCA_HAS_UTF8PROC
#include <utf8proc.h>
#endif

#include <cstdlib>
#include <memory>
#include <unordered_map>

namespace spca {
namespace {

std::string folded(const std::string& label) {
  std::string key = lower_case(label);
#ifdef SPCA_HAS_UTF8PROC
  const std::unique_ptr<utf8proc_uint8_t, decltype(&std::free)> normal(
      utf8proc_NFKC_Casefold(reinterpret_cast<const utf8proc_uint8_t*>(label.c_str())), std::free);
  if (normal) key = reinterpret_cast<const char*>(normal.get());
#endif
  for (std::size_t at = 0; (at = key.find(kNoBreakSpace)) != std::string::npos;) key.erase(at, kNoBreakSpace.size());
  std::erase_if(key, is_blank);
  if (key.ends_with('.')) key.pop_back();
  return key;
}

}  // namespace

void warn_of_near_twins(const Names& labels, const std::string& place, const char* kind, Names& warnings) {
  std::unordered_map<std::string, const std::string*> seen;
  for (const std::string& label : labels) {
    if (const std::string& other = *seen.emplace(folded(label), &label).first->second; other != label) {
      return warnings.push_back(
          fmt::format("in {}, '{}' and '{}' are taken as two {}; spell them alike, in letter case and Unicode form "
                      "too, if they are one",
                      place, other, label, kind));
    }
  }
}

}  // namespace spca
