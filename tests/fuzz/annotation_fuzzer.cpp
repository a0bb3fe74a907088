// libFuzzer's entry to the reader of annotation tables, the colouring that follows it, and loom's escapes.
#include "fuzz_file.hpp"
#include "io/annotations/annotation.hpp"
#include "io/text/encoding.hpp"
#include "report/coloring.hpp"
#include "spca/core/errors.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  // More samples than colours, so that numbers go by quantile.
  static const spca::Names samples{"a", "b", "c", "d", "e", "f", "g", "h", "i", "j", "k", "l", "m", "n"};
  const std::string_view text = spca::fuzz::as_text(bytes, size);
  std::string unescaped(text);
  spca::unescape_xml(unescaped);
  if (unescaped.size() > size) std::abort();
  if (spca::fuzz::may_be_hdf5(text)) return 0;
  try {
    spca::Names warnings;
    const spca::Names values = spca::read_annotation(spca::fuzz::file_with(text), "group", std::ssize(samples),
                                                     size % 2 == 0 ? samples : spca::Names(), warnings)
                                   .values;
    const spca::html::Coloring coloring = spca::html::color_by("group", values);
    if (coloring.entry_of_sample.size() != samples.size()) std::abort();
    for (const spca::Index entry : coloring.entry_of_sample) {
      if (entry < 0 || entry >= std::ssize(coloring.legend)) std::abort();
    }
  } catch (const spca::InputError&) {
    // The one way in which a bad file may end.
  }
  return 0;
}
