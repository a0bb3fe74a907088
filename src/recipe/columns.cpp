#include "recipe/columns.hpp"

#include "storage/coded_storage.hpp"
#include "storage/dense_storage.hpp"
#include "storage/entry_counts.hpp"
#include "storage/footprint.hpp"
#include "storage/sparse_storage.hpp"

namespace spca {
namespace {

using AddRow = std::function<void(Index sample, std::span<const std::int32_t> columns, Values values)>;

/// Gives every rank each sample's values of its own variables, in the samples' order.
void deal_rows(const Passes& passes, const RowSteps& steps, const Partition& partition, const AddRow& add_row) {
  const Communicator& comm = passes.comm;
  std::vector<std::vector<Triplet>> outgoing(comm.size());
  const auto send = [&](int /*thread*/, SampleRows& rows) {
    steps.apply(rows);
    for (Index i = 0; i < rows.count(); ++i) {
      const Index begin = rows.starts[i];
      const Index count = rows.starts[i + 1] - begin;
      if (comm.size() == 1)
        add_row(rows.first + i, rows.variables.subspan(begin, count), rows.values.subspan(begin, count));
      int owner = 0;
      for (Index e = begin; e < begin + count && comm.size() > 1; ++e) {
        while (rows.variables[e] >= partition.start_of(owner + 1)) ++owner;
        outgoing[owner].push_back({static_cast<std::int32_t>(rows.first + i),
                                   static_cast<std::int32_t>(rows.variables[e] - partition.start_of(owner)),
                                   rows.values[e]});
      }
    }
  };
  Index sample = 0;
  const auto receive = [&](Index blocks_done) {
    if (comm.size() == 1) return;
    const std::vector<Triplet> entries = comm.alltoallv(outgoing);
    for (std::vector<Triplet>& piece : outgoing) piece.clear();
    const SampleStream& stream = *passes.stream;
    const Index end = blocks_done < stream.blocks() ? stream.first_sample(blocks_done) : stream.samples();
    comm.agree([&] {
      std::vector<std::int32_t> columns;
      Vector values;
      for (auto entry = entries.begin(); sample < end; ++sample, columns.clear(), values.clear()) {
        for (; entry != entries.end() && entry->row == sample; ++entry) {
          columns.push_back(entry->column);
          values.push_back(entry->value);
        }
        add_row(sample, columns, values);
      }
    });
  };
  // A storage takes its rows in order.
  Passes{comm, passes.stream, passes.progress}.run("reading the matrix", send, receive);
}

}  // namespace

Dataset collect_columns(const Passes& passes, const RowFit& fit) {
  const Communicator& comm = passes.comm;
  const Index samples = passes.stream->samples();
  const Index variables = std::ssize(fit.selected);
  EntryCounts counts(variables);
  Index entries = 0;
  for (Index j = 0; j < variables; ++j) {
    entries += fit.nonzeros[j];
    if (comm.is_root()) counts.add(j, fit.nonzeros[j]);
  }
  const ColumnForm form = column_form(samples, variables, entries, fit.is_counts);
  require_room(comm, samples, variables, Footprint::of(form, samples, variables, entries));
  Dataset data{
      .comm = comm,
      .partition = form == ColumnForm::dense ? Partition::even(comm, variables) : counts.balanced_partition(comm)};
  const Index own = data.partition.count();
  const auto deal = [&](const AddRow& add_row) { deal_rows(passes, fit.steps, data.partition, add_row); };
  if (form == ColumnForm::coded) {
    CodedStorage::Builder builder(samples, own);
    deal([&](Index /*sample*/, std::span<const std::int32_t> columns, Values values) {
      builder.add_row(columns, values);
    });
    comm.agree([&] { data.storage = builder.finish(); });
  } else if (form == ColumnForm::sparse) {
    std::deque<Triplet> triplets;
    deal([&](Index sample, std::span<const std::int32_t> columns, Values values) {
      for (std::size_t e = 0; e < values.size(); ++e)
        triplets.push_back({static_cast<std::int32_t>(sample), columns[e], values[e]});
    });
    comm.agree([&] { data.storage = std::make_shared<SparseStorage>(samples, own, std::move(triplets)); });
  } else {
    std::shared_ptr<DenseStorage> dense;
    comm.agree([&] { data.storage = dense = std::make_shared<DenseStorage>(ElementType::float64, samples, own); });
    deal([&](Index sample, std::span<const std::int32_t> columns, Values values) {
      for (std::size_t e = 0; e < values.size(); ++e) dense->column<double>(columns[e])[sample] = values[e];
    });
  }
  return data;
}

}  // namespace spca
