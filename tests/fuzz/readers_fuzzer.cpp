// libFuzzer's entry to every parser of matrices, through the function that the program opens its inputs with.
// What is streamed must agree with what is loaded.
#include <utility>

#include "fuzz_file.hpp"
#include "io/loading/open.hpp"
#include "recipe/passes.hpp"
#include "spca/core/errors.hpp"

namespace {

/// The values of a stream that are not 0. Its rows must come in order, with variables that rise.
spca::Index listed_in(const spca::Dataset& data) {
  spca::Index next = 0;
  spca::Index listed = 0;
  spca::Passes{data.comm, data.stream}.run("", [&](int /*thread*/, const spca::SampleRows& rows) {
    if (rows.first != std::exchange(next, next + rows.count())) std::abort();
    for (spca::Index i = 0; i < rows.count(); ++i) {
      for (spca::Index e = rows.starts[i], last = -1; e < rows.starts[i + 1]; last = rows.variables[e++]) {
        if (rows.variables[e] <= last || rows.variables[e] >= data.variables()) std::abort();
        listed += rows.values[e] != 0 ? 1 : 0;
      }
    }
  });
  if (next != data.samples()) std::abort();
  return listed;
}

}  // namespace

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
  if (size % 17 == 0) options.selection.keep_samples = {"lon=-20..5&time=1990..1991-02", "month=12..2"};
  if (size % 19 == 0) options.name_by = "kind";
  options.selection.is_symmetric = size % 13 == 0;
  try {
    // Small blocks and little memory, so that a small file takes many blocks and the scratch file.
    const spca::Dataset opened = spca::open_dataset({}, {spca::fuzz::file_with(text)}, options, {}, {16, 8, 128, 256});
    const spca::Dataset data = opened.stream ? spca::read_into_storage(opened) : opened;
    const spca::ValueSummary loaded = spca::summarize_values(data);
    if (opened.stream && listed_in(opened) != loaded.nonzeros + loaded.missing) std::abort();
    if (data.has_variable_names && std::ssize(data.variable_names) != data.variables()) std::abort();
    if (!data.sample_names.empty() && std::ssize(data.sample_names) != data.samples()) std::abort();
  } catch (const spca::InputError&) {
    // The one way in which a bad file may end.
  }
  return 0;
}
