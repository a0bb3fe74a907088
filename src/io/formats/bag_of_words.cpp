// The UCI bag of words: three lines with the numbers of documents, words and entries, then "document word count",
// from 1. The words of docword.NAME are the lines of vocab.NAME beside it.
#include <array>
#include <filesystem>

#include "io/formats/formats.hpp"
#include "io/text/line_reader.hpp"
#include "io/text/unpacking.hpp"

namespace spca {
namespace {

using Triple = std::array<Index, 3>;

std::optional<Triple> read_bag_counts(LineReader& lines) {
  Triple counts{};
  std::string_view line;
  for (Index& count : counts) {
    count = lines.next_filled(line) ? parse_whole(line).value_or(-1) : -1;
    if (count < 0) return std::nullopt;
  }
  return counts;
}

void read_bag_entries(const TextSource& text, const EntrySource::Emit& emit) {
  LineReader lines(text);
  const auto [documents, words, entries] = read_bag_counts(lines).value();
  Index seen = 0;
  for (std::string_view line; lines.next_filled(line); ++seen) {
    const Index document = parse_whole(take_word(line)).value_or(0);
    const Index word = parse_whole(take_word(line)).value_or(0);
    const std::optional<double> count = parse_real(take_word(line));
    if (document < 1 || document > documents || word < 1 || word > words || !count || !line.empty()) {
      lines.fail("an entry is a document from 1 to {}, a word from 1 to {}, and a count", documents, words);
    }
    if (seen == entries) lines.fail("there are more entries than the {} that the header gives", entries);
    emit(document - 1, word - 1, *count);
  }
  if (seen < entries) lines.fail("the file ends after {} of its {} entries; it is cut short", seen, entries);
}

Names read_vocabulary(const std::string& path, Index words) {
  for (const std::string& candidate : vocabulary_paths(path)) {
    if (!std::filesystem::exists(candidate)) continue;
    LineReader lines(candidate);
    Names names;
    for (std::string_view line; lines.next_filled(line);) names.emplace_back(line);
    if (std::ssize(names) < words) refuse("{} has {} words, and {} needs {}", lines.path(), names.size(), path, words);
    return names;
  }
  return {};
}

}  // namespace

Names vocabulary_paths(const std::string& path) {
  std::string name = std::filesystem::path(path).filename().string();
  const auto at = name.find("docword");
  if (at == std::string::npos) return {};
  const std::string first = std::filesystem::path(path).replace_filename(name.replace(at, 7, "vocab")).string();
  const std::string plain = without_packed_ending(first);
  return {first, plain == first ? first + ".gz" : plain};
}

std::optional<FileMatrix> survey_bag_of_words(const TextSource& text) {
  LineReader lines(text);
  const std::optional<Triple> counts = read_bag_counts(lines);
  std::string_view line;
  // One column of whole numbers begins the same way.
  if (!counts || !lines.next_filled(line) || line.find_first_of(" \t") == std::string_view::npos) return std::nullopt;
  check_claim(text, static_cast<double>((*counts)[2]));
  const Index words = (*counts)[1];
  FileMatrix matrix{"bag of words",
                    {(*counts)[0]},
                    {words},
                    EntrySource{(*counts)[2], [text](const EntrySource::Emit& emit) { read_bag_entries(text, emit); }}};
  Names names = read_vocabulary(text.name, words);
  if (names.empty()) {
    matrix.warnings.emplace_back("no vocab file lies beside the input, so words go by their index");
    return matrix;
  }
  if (std::ssize(names) > words)
    matrix.warnings.push_back(
        fmt::format("the vocab file has {} words; only the first {} are used", names.size(), words));
  names.resize(words);
  matrix.columns = Axis::named(std::move(names));
  return matrix;
}

}  // namespace spca
