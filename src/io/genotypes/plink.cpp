#include "io/genotypes/plink.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>

#include "io/genotypes/regular_file.hpp"
#include "io/text/encoding.hpp"
#include "io/text/line_reader.hpp"
#include "parallel/partition.hpp"

namespace spca {
namespace {

constexpr Index kBedHeaderBytes = 3;

using PlinkFields = std::array<std::string_view, 6>;

/// The first six, and how many there are.
std::pair<PlinkFields, Index> fields_of(std::string_view line) {
  PlinkFields fields;
  Index count = 0;
  for (std::string_view word; !(word = take_word(line)).empty(); ++count) {
    if (count < std::ssize(fields)) fields[count] = word;
  }
  return {fields, count};
}

/// A .bim may leave out the centimorgans, but then on every line. Where one field is lost, a position follows the id.
bool lacks_distances(const std::string& path) {
  LineReader lines(path);
  std::string_view line;
  const auto [fields, count] = fields_of(lines.next_filled(line) ? line : "");
  return count == 5 && parse_real(fields[3]).value_or(0) <= 4;
}

Variant parse_bim_line(const LineReader& lines, std::string_view line, bool has_five) {
  auto [fields, count] = fields_of(line);
  if (count != (has_five ? 5 : 6))
    lines.fail("it has {} fields, where {} are needed: chromosome, id, {}position and two alleles", count,
               has_five ? 5 : 6, has_five ? "" : "centimorgans, ");
  if (has_five) fields = {fields[0], fields[1], "0", fields[2], fields[3], fields[4]};
  const auto [chromosome, id, distance, position, first, second] = fields;
  // R writes 100000 as 1e+05.
  double place = 0;
  if (!parse_plain_real(position, '.', place)) place = parse_real(position).value_or(NAN);
  if (place != std::floor(place) || std::abs(place) > 1e15)
    lines.fail("the position '{}' is not a whole number", excerpt(position));
  if (place < 0) {
    lines.fail("the position {} is negative, which marks a variant to leave out; plink2 --make-bed removes those",
               excerpt(position));
  }
  if (distance != "0" && !parse_real(distance))
    lines.fail("the distance '{}' in centimorgans is not a number", excerpt(distance));
  return {id, chromosome, static_cast<Index>(place), first, second};
}

/// plink writes −9 for an unknown phenotype, and among controls (1) and cases (2) also 0.
void blank_unknown_phenotypes(Names& phenotypes) {
  for (std::string& value : phenotypes) {
    if (parse_real(value) == -9.0 || has_word("na nan none .", lower_case(value))) value.clear();
  }
  const auto is_status = [](const std::string& value) { return value.empty() || has_word("0 1 2", value); };
  if (std::ranges::all_of(phenotypes, is_status) && std::ranges::count(phenotypes, "2") > 0)
    std::ranges::replace(phenotypes, std::string("0"), std::string());
}

People read_fam(const std::string& path) {
  People people;
  LineReader lines(path);
  Index width = 0;
  for (std::string_view line; lines.next_filled(line);) {
    const auto [fields, count] = fields_of(line);
    const std::string sex = plink_sex(fields[4]);
    // Further phenotypes may follow. A space in an id would add a field too, and shift the sex.
    if (width == 0) width = count > 6 && has_word("0 1 2 -9 na u .", lower_case(sex)) ? count : 6;
    if (count != width)
      lines.fail("it has {} fields, where {} are needed: family, id, father, mother, sex and phenotype{}", count, width,
                 width > 6 ? "s" : "");
    people.families.emplace_back(fields[0]);
    people.ids.emplace_back(fields[1]);
    people.sexes.push_back(sex);
    people.phenotypes.emplace_back(fields[5]);
  }
  if (people.ids.empty()) refuse("{} lists no people", path);
  blank_unknown_phenotypes(people.phenotypes);
  return people;
}

TextSource parts_of_bim(const std::string& path, Index first, Index end, Index parts) {
  const TextSource whole(path);
  return parts == 1 ? whole
                    : whole.part(static_cast<int>(first), static_cast<int>(parts), static_cast<int>(end - first));
}

/// The ranks count the lines of a plain .bim in parts, each of which gets a bookmark. Any other is one part.
void count_variants(const Communicator& comm, const std::string& path, GenotypeSurvey& survey) {
  // A rank reads its own variants' parts again, with a little more at either end.
  constexpr int kPartsOfRank = 8;
  int parts = 1;
  comm.agree_on_root([&] {
    const TextSource whole(path);
    if (comm.size() > 1 && whole.is_plain_file && wide_encoding(first_bytes(whole, 4096)) == nullptr)
      parts = kPartsOfRank * comm.size();
  });
  comm.bcast(parts);
  std::vector<Bookmark> counts;
  comm.agree([&] {
    for (const Index part : Partition::even(comm, parts).own_range()) {
      LineReader lines(parts_of_bim(path, part, part + 1, parts));
      Bookmark& count = counts.emplace_back();
      for (std::string_view line; lines.next_filled(line);) ++count.variant;
      count.lines = lines.number();
    }
  });
  for (const Bookmark& count : comm.allgatherv(counts)) {
    const Bookmark last = survey.bookmarks.back();
    survey.bookmarks.push_back({last.variant + count.variant, last.place + 1, last.lines + count.lines});
  }
  survey.variants = survey.bookmarks.back().variant;
  survey.bookmarks.pop_back();
  if (survey.variants == 0) refuse("{} lists no variants", path);
}

void describe_bim(const std::string& path, const GenotypeFile::Describe& visit) {
  LineReader lines(path);
  const bool has_five = lacks_distances(path);
  for (std::string_view line; lines.next_filled(line);) visit(parse_bim_line(lines, line, has_five));
}

void check_bed_header(const RegularFile& bed, const PlinkPaths& paths) {
  std::array<std::uint8_t, kBedHeaderBytes> header{};
  if (bed.size() >= kBedHeaderBytes) bed.read(0, header);
  if (header[0] != 0x6c || header[1] != 0x1b || header[2] > 1)
    refuse("{} does not begin as a plink .bed file does; it is damaged, compressed or of another format", paths.bed);
  if (header[2] == 0) {
    refuse("{} is sample-major, an old layout; convert it with plink2 --bfile {} --make-bed --out NEW", paths.bed,
           paths.bim.substr(0, paths.bim.size() - 4));
  }
}

void read_bed(const PlinkPaths& paths, Index people, const std::vector<Bookmark>& bookmarks, IndexSpan wanted,
              const GenotypeFile::Take& take) {
  // Small enough to be still in cache when it is recoded.
  constexpr Index kBytesPerRead = Index{1} << 18;
  const Index width = (people + 3) / 4;
  const Index most = std::max<Index>(1, kBytesPerRead / width);
  const RegularFile bed(paths.bed);
  std::vector<std::uint8_t> block(most * width);
  if (wanted.empty()) return;
  const Bookmark& start = *bookmark_before(bookmarks, wanted[0]);
  LineReader lines(
      parts_of_bim(paths.bim, start.place, bookmark_before(bookmarks, wanted.back())->place + 1, std::ssize(bookmarks)),
      start.lines);
  std::string_view line;
  const bool has_five = lacks_distances(paths.bim);
  Index lines_read = start.variant;
  while (!wanted.empty()) {
    const Index first = wanted[0];
    const IndexSpan near(wanted.begin(), std::ranges::lower_bound(wanted, first + most));
    bed.read(kBedHeaderBytes + first * width, std::span(block).first((near.back() + 1 - first) * width));
    for (const Index variant : near) {
      for (; lines_read <= variant; ++lines_read) {
        if (!lines.next_filled(line)) refuse("{} changed while it was read", paths.bim);
      }
      take(parse_bim_line(lines, line, has_five), {.calls = &block[(variant - first) * width]});
    }
    wanted = wanted.subspan(near.size());
  }
}

}  // namespace

PlinkPaths::PlinkPaths(const std::string& path) {
  std::error_code ignored;
  const bool is_bed = path.ends_with(".bed") &&
                      (std::filesystem::exists(path, ignored) || !std::filesystem::exists(path + ".bed", ignored));
  const std::string prefix = is_bed ? path.substr(0, path.size() - 4) : path;
  bed = prefix + ".bed";
  bim = prefix + ".bim";
  fam = prefix + ".fam";
}

GenotypeSurvey survey_plink(const Communicator& comm, const PlinkPaths& paths) {
  GenotypeSurvey survey{"plink"};
  comm.agree_on_root([&] {
    check_bed_header(RegularFile(paths.bed), paths);
    for (const std::string& path : {paths.bim, paths.fam}) {
      std::error_code ignored;
      if (!std::filesystem::is_regular_file(path, ignored))
        refuse("{} needs the file {} beside it, and there is none", paths.bed, path);
    }
    survey.people = read_fam(paths.fam);
  });
  comm.bcast(survey.people);
  count_variants(comm, paths.bim, survey);
  comm.agree_on_root([&] {
    const Index size = RegularFile(paths.bed).size();
    const Index expected = kBedHeaderBytes + survey.variants * ((survey.people.count() + 3) / 4);
    if (size == expected) return;
    // A bad line is the likelier cause, if there is one.
    describe_bim(paths.bim, [](const Variant& /*variant*/) {});
    refuse(
        "{} has {} bytes, but the {} people of {} and the {} variants of {} need {}; one of the three is cut short, or "
        "they do not belong together",
        paths.bed, size, survey.people.count(), paths.fam, survey.variants, paths.bim, expected);
  });
  return survey;
}

GenotypeFile open_plink(const PlinkPaths& paths, GenotypeSurvey survey) {
  const auto read = [paths, people = survey.people.count(), bookmarks = survey.bookmarks](
                        IndexSpan wanted, const GenotypeFile::Take& take) {
    read_bed(paths, people, bookmarks, wanted, take);
  };
  return {paths.bed, std::move(survey), [=](const GenotypeFile::Describe& visit) { describe_bim(paths.bim, visit); },
          read};
}

}  // namespace spca
