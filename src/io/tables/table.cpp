#include "io/tables/table.hpp"

#include <cmath>

#include "io/tables/contents.hpp"
#include "io/tables/rows.hpp"
#include "io/text/decorations.hpp"

namespace spca {
namespace {

/// One rank parses less than this in a few milliseconds.
constexpr double kLeastBytesToShare = 1 << 20;

/// The start of a file tells its encoding, and whether the ranks see the same one.
constexpr Index kHeadBytes = 4096;

/// The second pass.
class ValueParser {
 public:
  ValueParser(const TextSource& text, const RowShape& shape, Index first_line, CellRules rules, Indices columns)
      : reader_(text, shape, first_line),
        first_column_(shape.first_column),
        rules_(std::move(rules)),
        columns_(std::move(columns)) {}

  void next(double* out) {
    const Cells& cells = reader_.next_known_row();
    if (out == nullptr) return;
    for (const Index j : columns_) {
      if (!parse_plain_real(cells[j], rules_.decimal_mark, *out)) *out = unusual_value(cells[j], j);
      ++out;
    }
  }

 private:
  double unusual_value(std::string_view cell, Index j) const {
    if (is_missing_mark(cell)) return NAN;
    std::optional<double> value = parse_cell(cell, rules_.decimal_mark);
    if (const auto bare = !value && rules_.is_decorated[j] != 0 ? undecorate(cell) : std::nullopt)
      value = parse_cell(bare->number, rules_.decimal_mark);
    if (value) return *value;
    reader_.lines().fail(
        "'{}' in column {} is not a number{}; correct it, or write NA for a missing value{}", excerpt(cell),
        rules_.labels.empty() || rules_.labels[j].empty() ? std::to_string(j + 1) : rules_.labels[j],
        why_not_a_number(cell), j == first_column_ ? "; if the column holds names, add `row_names=yes`" : "");
  }

  RowReader reader_;
  Index first_column_;
  CellRules rules_;
  Indices columns_;
};

/// Nothing if any rank cannot survey its part alone. Then rank 0 surveys the whole, and finds any fault in it.
std::optional<Survey> survey_own_part(const Communicator& comm, const TextSource& text, const RowShape& shape,
                                      const ReadOptions& options) {
  if (comm.size() == 1) return std::nullopt;
  const double size = comm.from_root([&] { return text.is_plain_file ? text.most_bytes : 0; });
  if (size < kLeastBytesToShare || !shape.frame.end_mark.empty()) return std::nullopt;
  std::string head;
  comm.agree_on_root([&] { head = first_bytes(text, kHeadBytes); });
  comm.bcast(head);
  if (wide_encoding(head) != nullptr) return std::nullopt;
  Survey survey;
  try {
    comm.agree([&] {
      if (!text.is_plain_file || text.most_bytes != size || first_bytes(text, kHeadBytes) != head)
        refuse("the ranks see different files");
      survey =
          survey_rows(text.part(comm.rank(), comm.size()), shape, options.decimal_mark, comm.rank() + 1 == comm.size());
    });
  } catch (const InputError&) {
    return std::nullopt;
  }
  return survey;
}

}  // namespace

FileMatrix survey_table(const Communicator& comm, const TextSource& text, const ReadOptions& options,
                        const std::function<TableFrame(const TextSource&)>& find_frame) {
  TableLayout layout;
  comm.agree_on_root([&] {
    TableFrame frame = find_frame(text);
    frame.has_brackets = frame.format.empty() && is_printed_lists(text);
    std::optional<TableLayout> known = frame.format.empty() ? detect_known_layout(text, options) : std::nullopt;
    layout = known ? std::move(*known) : detect_layout(text, options, frame);
  });
  RowShape& shape = layout;
  std::optional<Survey> own;
  Survey whole;
  const auto survey = [&] {
    comm.bcast(shape);
    own = survey_own_part(comm, text, shape, options);
    whole = {};
    if (own) comm.gather_in_turn(*own, [&](const Survey& part) { whole.append(part); });
    if (!own) comm.agree_on_root([&] { whole = survey_rows(text, shape, options.decimal_mark); });
  };
  survey();
  if (const std::optional<Index> names =
          comm.from_root([&] { return column_named_by_summaries(options, layout, whole); })) {
    shape.name_columns = {*names};
    std::erase_if(shape.value_columns, [&](Index j) { return j <= *names; });
    survey();
  }
  FileMatrix matrix;
  CellRules rules;
  comm.agree_on_root([&] { matrix = describe_table(text, options, layout, std::move(whole), rules); });
  share_outline(comm, matrix);
  Indices before{own ? own->rows : 0, own ? own->lines : 0};
  if (own) {
    comm.bcast(rules);
    comm.exscan_sum(before);
  }
  matrix.values = SequentialSource{
      before[0],
      own              ? own->rows
      : comm.is_root() ? matrix.rows.size
                       : 0,
      [=, part = own ? text.part(comm.rank(), comm.size()) : text](Indices columns) -> SequentialSource::Cursor {
        const auto parser = std::make_shared<ValueParser>(part, shape, before[1], rules, std::move(columns));
        return [parser](double* out) { parser->next(out); };
      }};
  return matrix;
}

}  // namespace spca
