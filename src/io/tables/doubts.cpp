#include "io/tables/doubts.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "io/tables/gene_names.hpp"

namespace spca {
namespace {

/// More warnings of one kind would hide the others.
constexpr std::size_t kMostDoubtedColumns = 4;

bool names_a_total(std::string_view name) { return is_among(name, {"total", "totals", "grand total"}); }
bool names_a_summary(std::string_view name) {
  return names_a_total(name) ||
         is_among(name, {"sum", "subtotal", "row total", "column total", "rowsum", "rowsums", "row sum"});
}
/// Among columns these are often measurements.
bool names_a_summary_row(std::string_view name) {
  return names_a_summary(name) ||
         is_among(name, {"all", "* total", "* subtotal", "mean", "average", "median", "std", "stdev"});
}

bool is_evenly_spaced(Values values) {
  const double step = (values.back() - values[0]) / static_cast<double>(values.size() - 1);
  return step != 0 && std::ranges::adjacent_find(values, [&](double a, double b) {
                        return !(std::abs(b - a - step) <= 0.02 * std::abs(step));
                      }) == values.end();
}

bool is_date(double value) {
  const auto digits = static_cast<Index>(value);
  return digits / 100 % 100 >= 1 && digits / 100 % 100 <= 12 && digits % 100 >= 1 && digits % 100 <= 31;
}

bool is_monotonic(Values values) {
  return std::ranges::adjacent_find(values, std::not_fn(std::less<>())) == values.end() ||
         std::ranges::adjacent_find(values, std::not_fn(std::greater<>())) == values.end();
}

class Doubter {
 public:
  Doubter(const TableEvidence& evidence, FileMatrix& matrix)
      : options_(evidence.options),
        layout_(evidence.layout),
        matrix_(matrix),
        rows_are_samples_(options_.samples_in.value_or(matrix.samples_in) == SamplesIn::rows),
        sign_of_genes_(sign_of_genes()) {
    for (const Index j : layout_.value_columns) {
      if (!std::ranges::binary_search(matrix.columns.left_out, j)) columns_.push_back(j);
    }
    values_ = Matrix(std::ssize(layout_.first_rows), std::ssize(columns_));
    for (Index r = 0; r < values_.rows(); ++r) {
      for (Index c = 0; c < values_.columns(); ++c)
        values_(r, c) = parse_cell(layout_.first_rows[r][columns_[c]], evidence.decimal_mark).value_or(NAN);
    }
  }

  void doubt_columns() {
    std::size_t voiced = 0;
    for (Index c = 0; c < values_.columns() && values_.columns() > 1 && voiced < kMostDoubtedColumns; ++c) {
      const std::string name = layout_.header.empty() ? "" : layout_.header[columns_[c]];
      const bool may_be_names = columns_[c] == layout_.first_column;
      if (may_be_names && options_.row_names) continue;
      std::string sign = sign_of_total(c, name);
      if (sign.empty()) sign = sign_of_label(c, name);
      if (sign.empty()) continue;
      ++voiced;
      matrix_.columns.doubts.push_back({{columns_[c]},
                                        fmt::format("column {} is read as data, but {}; to leave it out, add {}{}",
                                                    name.empty() ? std::to_string(columns_[c] + 1) : "'" + name + "'",
                                                    sign, dropping(!rows_are_samples_, name, c),
                                                    may_be_names ? ", or `row_names=yes` if it names the rows" : "")});
    }
  }

  void doubt_total_rows(const Survey& survey) {
    Axis& rows = matrix_.rows;
    if (rows.size < 2) return;
    bool has_doubt = false;
    for_each_name(rows.names ? rows : Axis(), [&](Index row, const std::string& name) {
      if (name.empty() || name.back() <= '9' || !names_a_summary_row(name)) return;
      if (row + 1 == rows.size && names_a_total(name) && options_.known_layouts) {
        rows.left_out.push_back(row);
        rows.doubts.push_back(
            {{row},
             fmt::format("the last row, '{}', was left out as a sum of the others; `layout=plain` keeps it", name)});
      } else if (!has_doubt && options_.known_layouts) {
        rows.doubts.push_back(
            {{row},
             fmt::format("row '{}' is read as data, but is named as a total or a summary; to leave it out, add {}",
                         name, dropping(rows_are_samples_, name, row))});
      }
      has_doubt = true;
    });
    if (has_doubt || rows.size < 4 || survey.sums.size() < 2) return;
    for (std::size_t i = 0; i < survey.sums.size(); ++i) {
      if (survey.last_row[i] == 0 || !is_near(survey.sums[i] - survey.last_row[i], survey.last_row[i])) return;
    }
    const Index last = rows.size - 1;
    rows.doubts.push_back(
        {{last},
         fmt::format(
             "the last row is read as data, but is the total of the rows above; to leave it out, add {}",
             dropping(rows_are_samples_, rows.names ? rows.names(last, 1)[0] : "", last - std::ssize(rows.left_out)))});
  }

  /// Wavelengths, masses and times rise or fall along the row, and measurements do not.
  void doubt_first_row() {
    if (!layout_.header.empty() || options_.header || values_.rows() < 3 || values_.columns() < 4) return;
    const Matrix rows = values_.transposed();
    const auto sets_first_apart = [&](bool (*test)(Values), Index from) {
      Index others = 0;
      for (Index r = 1; r < rows.columns(); ++r) others += test(rows.column(r).subspan(from)) ? 1 : 0;
      return test(rows.column(0).subspan(from)) && 4 * others < rows.columns();
    };
    // The first cell may stand above a column of labels. A few values are often in order by chance.
    const bool is_long = rows.rows() >= 8;
    if (!(is_long && sets_first_apart(is_monotonic, 1)) &&
        !((is_long || std::abs(rows(0, 0)) >= 100) && sets_first_apart(is_evenly_spaced, is_long ? 1 : 0)))
      return;
    matrix_.rows.doubts.push_back(
        {{0},
         fmt::format(
             "the first row is read as data, but runs in order from {} to {}, as wavelengths or years do; if it is a "
             "header, add `header=yes`, and if not, `header=no`",
             rows(0, 0), rows.column(0).back())});
  }

  void doubt_orientation() {
    if (options_.samples_in || sign_of_genes_.empty()) return;
    matrix_.warnings.push_back(
        fmt::format("the rows are read as samples, but {}; if they are the variables, add `samples_in=columns`, and if "
                    "not, `samples_in=rows`",
                    sign_of_genes_));
  }

  /// A table in long form names a sample and a variable in each row, and so repeats both.
  void doubt_long_form() {
    constexpr Index kMostMeasures = 100;
    const Annotations& annotations = matrix_.rows.annotations;
    if (values_.columns() > kMostMeasures || matrix_.rows.size < 6 ||
        (layout_.known != nullptr && !layout_.known->level.empty()))
      return;
    // With one column of numbers, the other columns' names do not matter.
    const bool is_narrow = values_.columns() == 1 && matrix_.columns.size <= 4 && !layout_.header.empty();
    const auto repeating = [&](const Names& globs, const std::string& taken) -> std::string {
      Index tries = 0;
      for (const std::string& column : annotations.columns) {
        if (column.empty() || column == taken || (is_narrow && column == layout_.header[columns_[0]]) ||
            !is_among(column, globs) || ++tries > 3)
          continue;
        const Names values = annotations.read(column);
        const Index distinct = std::ssize(std::set<std::string_view>(values.begin(), values.end()));
        if (distinct > 1 && 2 * distinct <= std::ssize(values)) return column;
      }
      return "";
    };
    const Names of_samples{"sample",     "sample*id",  "sample*name",   "run",     "file*name",
                           "r filename", "raw file",   "spectrum file", "subject", "subject*id",
                           "patient",    "patient*id", "cell*id",       "barcode", "replicate*name"};
    const Names of_variables{"variable",
                             "feature",
                             "feature*id",
                             "gene",
                             "genes",
                             "gene*id",
                             "gene*name",
                             "gene*symbol",
                             "symbol",
                             "protein",
                             "protein*id*",
                             "protein*name*",
                             "*protein*group*",
                             "peptide*",
                             "precursor*id",
                             "sequence",
                             "metabolite",
                             "compound",
                             "analyte",
                             "assay",
                             "target",
                             "marker",
                             "probe*",
                             "otu",
                             "asv",
                             "taxon",
                             "snp",
                             "name",
                             "key",
                             "parameter"};
    const auto has = [&](const Names& globs) {
      return std::ranges::any_of(annotations.columns,
                                 [&](const std::string& column) { return is_among(column, globs); });
    };
    if (!is_narrow && !(has(of_samples) && has(of_variables))) return;
    const std::string samples = repeating(is_narrow ? Names{"*"} : of_samples, "");
    const std::string variables = samples.empty() ? "" : repeating(is_narrow ? Names{"*"} : of_variables, samples);
    if (variables.empty()) return;
    if (is_narrow) {
      // A list of samples by two classes repeats their pairs too.
      Names pairs = annotations.read(samples);
      std::ranges::transform(pairs, annotations.read(variables), pairs.begin(),
                             [](const std::string& a, const std::string& b) { return a + '\t' + b; });
      if (std::set(pairs.begin(), pairs.end()).size() < pairs.size()) return;
    }
    matrix_.columns.doubts.insert(
        matrix_.columns.doubts.begin(),
        {{matrix_.columns.size},
         fmt::format(
             "the table seems to be in long form, with a row for each '{0}' and '{1}', and is read as if each row were "
             "a sample; pivot it first, as with pandas' pivot_table(index='{0}', columns='{1}', values=...){2}",
             samples, variables,
             is_among(variables, {"protein group", "precursor id"}) ? ", or give DIA-NN's pg_matrix file" : "")});
  }

  void doubt_by_annotations() {
    const KnownLayout& known = *layout_.known;
    Doubt flagged;
    Names remedies;
    for (const std::string& column : layout_.header) {
      const bool is_level = !known.level.empty() && is_among(column, {known.level});
      if (!is_level && !is_among(column, known.flags)) continue;
      const Names values = matrix_.rows.annotations.read(column);
      Doubt others;
      for (Index i = 0; i < std::ssize(values); ++i) {
        if (is_level ? values[i] != values[0] : values[i] == "+") others.items.push_back(i);
      }
      if (others.items.empty()) continue;
      if (is_level) {
        others.warning =
            fmt::format("the samples appear again for each value of '{0}'; to read one, add `keep_samples={0}={1}`",
                        column, values[0]);
        matrix_.rows.doubts.push_back(std::move(others));
        continue;
      }
      std::ranges::copy(others.items, std::back_inserter(flagged.items));
      remedies.push_back(fmt::format("`drop_variables={}=+`", column));
    }
    if (remedies.empty()) return;
    make_set(flagged.items);
    flagged.warning = fmt::format("rows that {} has flagged are read as data; to leave all {} of them out, add {}",
                                  known.tool, flagged.items.size(), fmt::join(remedies, " "));
    matrix_.rows.doubts.push_back(std::move(flagged));
  }

 private:
  std::string sign_of_genes() const {
    // About one genome, so that a sorted list shows many families.
    constexpr Index kNamesTried = 20000;
    if (!matrix_.rows.names) return "";
    const std::string example = example_of_genes(matrix_.rows.names(0, std::min(kNamesTried, matrix_.rows.size)));
    if (!example.empty()) return fmt::format("are named like genes, such as {}", example);
    const std::string corner = layout_.header.empty() ? "" : layout_.header[layout_.first_column];
    const bool says_genes = is_among(corner, {"gene", "genes", "gene id", "geneid", "gene name", "gene symbol",
                                              "genesymbol", "ensembl*", "transcript id", "probe", "probe id",
                                              "probeset*", "id ref", "chr", "#chr", "chrom", "#chrom", "peakid*"});
    return says_genes ? fmt::format("their names stand under '{}'", corner) : "";
  }

  static bool is_near(double sum, double total) { return std::abs(sum - total) <= 1e-3 * std::abs(total); }

  /// By its index, if its name would be read as a pattern.
  static std::string dropping(bool is_sample, const std::string& name, Index index) {
    const bool is_plain = !name.empty() && name.find_first_of(",*=@#`") == std::string::npos;
    return fmt::format(fmt::runtime(is_sample ? "`drop_samples={}`" : "`drop_variables={}`"),
                       is_plain ? name : fmt::format("#{}", index));
  }

  std::string sign_of_total(Index c, const std::string& name) const {
    if (names_a_summary(name) || (c + 1 == values_.columns() && name == "All")) return "is named as a total";
    if ((c > 0 && c + 1 < values_.columns()) || values_.columns() < 3 || values_.rows() < 3) return "";
    Index filled = 0;
    for (Index r = 0; r < values_.rows(); ++r) {
      double others = 0;
      for (Index k = 0; k < values_.columns(); ++k) others += k == c || std::isnan(values_(r, k)) ? 0 : values_(r, k);
      if (!is_near(others, values_(r, c))) return "";
      filled += values_(r, c) != 0 ? 1 : 0;
    }
    return filled >= 3 ? "is the total of the other columns" : "";
  }

  bool is_within(Index c, double low, double high) const {
    return std::ranges::all_of(
        values_.column(c), [=](double value) { return value >= low && value <= high && value == std::floor(value); });
  }

  bool counts_rows(Index c) const {
    const Values column = values_.column(c);
    return std::ranges::adjacent_find(column, [](double a, double b) { return b != a + 1; }) == column.end();
  }

  std::string sign_of_label(Index c, const std::string& name) const {
    // Fewer values show a pattern by chance.
    constexpr Index kFewestRows = 8;
    const Values column = values_.column(c);
    if ((!sign_of_genes_.empty() || !rows_are_samples_) && is_among(name, gene_annotations()) && is_within(c, 0, 1e15))
      return "is named as a gene's place, length or id";
    if (is_among(name, {"protein length", "protein probability", "*sequence coverage*", "coverage [%]", "# peptides",
                        "# unique peptides", "# psms", "# aas", "mw [kda]", "mol* weight [kda]", "row m/z",
                        "row retention time", "mzmed", "rtmed", "average mz", "average rt*"}) ||
        (!rows_are_samples_ && is_among(name, {"mz", "m/z", "rt", "retention time*", "q*value", "p*value", "score",
                                               "peptides", "unique peptides"})))
      return "is named as a property of a protein or a peak";
    if (is_among(name, {"date", "datetime", "timestamp"}) ||
        (is_among(name, {"* date", "date *"}) && is_within(c, 1e4, 1e15)))
      return "is named as a date";
    if (is_among(name, {"year", "yr", "* year", "year *"}) && is_within(c, 1000, 2200)) return "holds years";
    if (c == 0 && is_among(name, {"wavelength*", "wavenumber*", "raman shift*", "m/z", "nm", "cm-1", "1/cm", "ppm"}) &&
        is_monotonic(column))
      return "holds wavelengths, so that the samples may lie in the columns (`samples_in=columns`)";
    const bool has_camel_case = name.size() > 3 && (name.ends_with("ID") || name.ends_with("Id")) &&
                                std::islower(static_cast<unsigned char>(name.rbegin()[2])) != 0;
    const bool is_whole = std::ranges::all_of(column, [](double value) { return !(value - std::floor(value) > 0); });
    const bool is_distinct = is_within(c, 0, 1e15) && std::set(column.begin(), column.end()).size() == column.size();
    if ((is_whole &&
         (has_camel_case || is_among(name, {"id", "* id", "id *", "*subjectid", "*subjid", "patientid", "sampleid",
                                            "subject", "patient", "participant", "entrez*", "index", "unnamed: 0*",
                                            "zip", "zip code", "zipcode", "seqn", "eid", "row"}))) ||
        (is_distinct && c < 3 && is_among(name, {"* no", "* nr", "sample*number", "subject*number", "patient*number"})))
      return "is named as an identifier";
    // Values alone are evidence only at the table's edge, and where the neighbouring column is not alike.
    if (values_.rows() < kFewestRows || (c > 2 && c + 1 < values_.columns())) return "";
    const Index other = c + 1 < values_.columns() ? std::min(c + 3, values_.columns() - 1) : c - 1;
    if (counts_rows(c) && !counts_rows(other)) return "counts the rows, as an identifier does";
    if (is_within(c, 19000101, 21001231) && std::ranges::all_of(column, is_date) && !is_within(other, 1e7, 1e8))
      return "holds dates in the form YYYYMMDD";
    if (is_within(c, 1900, 2100) && !is_within(other, 1000, 4000)) return "holds what look like years";
    if (c == 0 && is_distinct && is_within(c, 1000, 1e15) && !is_within(other, -1e15, 1e15) &&
        !is_within(1, -1e15, 1e15) && (is_monotonic(column) || std::ranges::min(column) >= 1e4))
      return "holds a different large whole number in each row, as an identifier does";
    return "";
  }

  const ReadOptions& options_;
  const TableLayout& layout_;
  FileMatrix& matrix_;
  bool rows_are_samples_;
  std::string sign_of_genes_;  ///< Why the rows seem to be genes; empty if they do not.
  Indices columns_;            ///< Those that are read.
  Matrix values_;              ///< Theirs in the first rows.
};

}  // namespace

void add_doubts(const TableEvidence& evidence, FileMatrix& matrix) {
  Doubter doubter(evidence, matrix);
  if (evidence.layout.known != nullptr) {
    doubter.doubt_by_annotations();
  } else {
    doubter.doubt_columns();
    doubter.doubt_first_row();
  }
  if (!evidence.is_known) doubter.doubt_orientation();
  doubter.doubt_long_form();
  doubter.doubt_total_rows(evidence.survey);
  make_set(matrix.rows.left_out);
}

}  // namespace spca
