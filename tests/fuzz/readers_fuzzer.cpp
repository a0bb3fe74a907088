// libFuzzer's entry to every parser of matrices: they all sit behind the function that recognises the content.
#include "fuzz_file.hpp"
#include "io/formats/read.hpp"
#include "spca/core/errors.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  [[maybe_unused]] static const int limited = setenv("SPCA_NODE_MEMORY", "2e7", 1);
  const std::string_view text = spca::fuzz::as_text(bytes, size);
  if (spca::fuzz::may_be_hdf5(text)) return 0;
  spca::ReadOptions options;
  if (size % 7 == 0) options.samples_in = spca::SamplesIn::columns;
  if (size % 5 == 0) options.header = size % 2 == 0;
  if (size % 11 == 0) options.row_names = size % 2 == 0;
  if (size % 3 == 0) options.selection.drop_samples = {"r*1,#1", "kind=x"};
  if (size % 4 == 0) options.selection.keep_variables = {"*,kind"};
  options.selection.is_symmetric = size % 13 == 0;
  try {
    const spca::Dataset data = spca::read_dataset({}, spca::fuzz::file_with(text), options);
    spca::summarize_values(data);
    if (data.has_variable_names && std::ssize(data.variable_names) != data.variables()) std::abort();
    if (!data.sample_names.empty() && std::ssize(data.sample_names) != data.samples()) std::abort();
  } catch (const spca::InputError&) {
    // The one way in which a bad file may end.
  }
  return 0;
}
