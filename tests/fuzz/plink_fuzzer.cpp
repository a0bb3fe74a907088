// libFuzzer's entry to the readers of plink files. The input is a .fam, a zero byte, a .bim, a zero byte, and a .bed.
#include <filesystem>
#include <fstream>

#include "fuzz_file.hpp"
#include "io/loading/open.hpp"
#include "spca/core/errors.hpp"

namespace {

struct ScratchFolder {
  ScratchFolder() { std::filesystem::create_directories(path); }
  ~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
  }

  std::filesystem::path path = std::filesystem::temp_directory_path() / ("spca-plink-" + std::to_string(getpid()));
};

void check_shape(const spca::Dataset& data) {
  const spca::Variants variants = data.variants.value_or(spca::Variants());
  for (const spca::Names* list :
       {&data.variable_names, &variants.chromosomes, &variants.counted_alleles, &variants.other_alleles}) {
    if (std::ssize(*list) != data.variables()) std::abort();
  }
  if (std::ssize(data.sample_names) != data.samples() ||
      std::ssize(spca::origin_of(data).sample_annotation("sex").values) != data.samples())
    std::abort();
  const spca::ValueSummary values = spca::summarize_values(data);
  if (values.missing + values.nonzeros > data.samples() * data.variables()) std::abort();
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  static const ScratchFolder folder;
  std::string_view text = spca::fuzz::as_text(bytes, size);
  for (const char* name : {"x.fam", "x.bim"}) {
    const std::string_view part = text.substr(0, text.find('\0'));
    std::ofstream(folder.path / name) << part;
    text.remove_prefix(std::min(text.size(), part.size() + 1));
  }
  std::ofstream(folder.path / "x.bed") << text;
  spca::ReadOptions options;
  if (size % 3 == 0) options.selection.drop_samples = {"sex=2", "#1"};
  if (size % 4 == 0) options.selection.drop_variables = {"chromosome=chr2", "rs1*"};
  if (size % 7 == 0) options.selection.keep_variables = {"position=10,30"};
  spca::Names paths{folder.path / (size % 2 == 0 ? "x" : "x.bed")};
  if (size % 5 == 0) {
    for (const std::string ending : {".fam", ".bim", ".bed"})
      std::filesystem::copy(folder.path / ("x" + ending), folder.path / ("y" + ending),
                            std::filesystem::copy_options::overwrite_existing);
    paths.push_back(folder.path / "y");
  }
  try {
    check_shape(spca::open_dataset({}, paths, options));
  } catch (const spca::InputError&) {
    // The one way in which bad files may end.
  }
  return 0;
}
