// libFuzzer's entry to the readers of GMT files and of files of groups.
#include "fuzz_file.hpp"
#include "io/annotations/gene_sets.hpp"
#include "spca/core/errors.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  try {
    spca::Names warnings;
    const auto sets = (size % 2 == 0 ? spca::read_gene_sets : spca::read_groups)(
        spca::fuzz::file_with(spca::fuzz::as_text(bytes, size)), warnings);
    if (sets.empty()) std::abort();
    for (const spca::GeneSet& set : sets) {
      if (set.name.empty() || set.members.empty()) std::abort();
      for (const std::string& member : set.members) {
        if (member.empty()) std::abort();
      }
    }
  } catch (const spca::InputError&) {
    // The one way in which a bad file may end.
  }
  return 0;
}
