#include "io/results/output_file.hpp"

#include <algorithm>
#include <utility>

#include "spca/core/version.hpp"

namespace spca {
namespace {

/// A chunk is stored whole if it has one non-zero, so chunks are short.
constexpr Index kChunkLength = 2048;

/// Writes the stretch between the first and last entry of each chunk that has any.
void write_sparse_row(const h5::Writer& writer, const std::string& name, Index row, const SparseVector& z) {
  for (Index first = 0, last = 0; first < z.size(); first = last) {
    while (last < z.size() && z.indices[last] / kChunkLength == z.indices[first] / kChunkLength) ++last;
    Vector stretch(z.indices[last - 1] - z.indices[first] + 1);
    for (Index j = first; j < last; ++j) stretch[z.indices[j] - z.indices[first]] = z.values[j];
    writer.write(name, {{row, z.indices[first]}, {1, std::ssize(stretch)}}, stretch);
  }
}

}  // namespace

OutputFile::OutputFile(const Communicator& comm, std::string path, const std::string& format, Index version)
    : comm_(comm), path_(std::move(path)) {
  comm_.agree_on_root([&] {
    file_.emplace(path_);
    writer_.emplace(file_->temporary(), path_);
    writer_->attribute("format", format);
    writer_->attribute("format_version", version);
    writer_->attribute("spca_version", std::string(kVersion));
  });
}

void OutputFile::on_root(const std::function<void(h5::Writer&)>& write) {
  comm_.agree_on_root([&] { write(*writer_); });
}

void OutputFile::put_names(std::span<const std::string> own_variables, std::span<const std::string> own_samples) {
  if (comm_.allreduce_or(!own_variables.empty())) put_list("variable_names", own_variables);
  if (comm_.allreduce_or(!own_samples.empty())) put_list("sample_names", own_samples);
}

void OutputFile::put_sparse_rows(const std::string& name, const std::vector<SparseVector>& rows, Index variables) {
  on_root([&](h5::Writer& writer) {
    writer.create(name, h5::Writer::Type::float64, {std::ssize(rows), variables},
                  {1, std::min(variables, kChunkLength)});
  });
  comm_.gather_in_turn(rows, [&](const std::vector<SparseVector>& piece) {
    for (Index row = 0; row < std::ssize(piece); ++row) write_sparse_row(*writer_, name, row, piece[row]);
  });
}

void OutputFile::put_dense(const std::string& name, ElementType type, Index samples, const Partition& partition,
                           ColumnSource source) {
  Index offset = 0;
  on_root([&](h5::Writer& writer) { offset = writer.reserve(name, type, {samples, partition.total()}); });
  comm_.bcast(offset);
  in_place_.emplace_back([matrix = DenseOutput{offset, type, samples, partition, std::move(source)}](
                             const SharedFile& file) { file.write(matrix); });
}

void OutputFile::put_scores(const PendingScores& pending) {
  Index offset = 0;
  on_root([&](h5::Writer& writer) {
    offset = writer.reserve("scores", ElementType::float64, {pending.passes.stream->samples(), pending.scorer.count()});
    if (pending.on_root) writer.write("scores", {}, *pending.on_root);
    if (pending.on_root && pending.carriers) pending.carriers->add(0, *pending.on_root);
  });
  comm_.bcast(offset);
  if (!pending.on_root)
    in_place_.emplace_back([&pending, offset](const SharedFile& file) { file.write(pending, offset); });
}

void OutputFile::close() {
  if (std::exchange(is_closed_, true)) return;
  on_root([](h5::Writer& writer) { writer.close(); });
  if (in_place_.empty()) return;
  const SharedFile file(comm_, comm_.from_root([&] { return file_->temporary(); }), path_);
  for (const auto& write : in_place_) write(file);
  file.flush();
}

void OutputFile::commit() {
  close();
  comm_.agree_on_root([&] { file_->commit(); });
}

}  // namespace spca
