#include "io/genotypes/cohort.hpp"

#include <memory>

#include "core/checks.hpp"
#include "io/name_join.hpp"

namespace spca {
namespace {

Names keys_of(const People& people, bool with_families) {
  Names keys = people.ids;
  for (std::size_t i = 0; with_families && i < keys.size(); ++i) keys[i] += " of family " + people.families[i];
  return keys;
}

void require_among(const Names& keys, const std::string& path, const NameIndex& others, const std::string& other_path) {
  Names absent = keys;
  std::erase_if(absent, [&](const std::string& key) { return others.contains(key); });
  if (absent.empty()) return;
  refuse("files of genotypes are joined by variants, and need the same people, but {} lacks {} that {} has: {}",
         other_path, absent.size(), path, first_few(absent, 5));
}

Indices places_of_people(const GenotypeFile& first, const GenotypeFile& file) {
  const People& ours = first.survey.people;
  const People& theirs = file.survey.people;
  // An id need be unique only within its family.
  const bool with_families = !ours.families.empty() && !theirs.families.empty() && NameIndex(ours.ids).has_repeats();
  const Names wanted = keys_of(ours, with_families);
  const Names given = keys_of(theirs, with_families);
  if (wanted == given) return index_range(ours.count());
  const NameIndex in_first(wanted);
  const NameIndex in_file(given);
  require_among(wanted, first.path, in_file, file.path);
  require_among(given, file.path, in_first, first.path);
  if (in_first.has_repeats() || in_file.has_repeats()) {
    refuse("{} and {} list their people differently, and repeated ids cannot be matched; give both the same list",
           first.path, file.path);
  }
  Indices places;
  for (const std::string& key : wanted) places.push_back(in_file.first(key));
  return places;
}

Names text_of_variants(const Cohort& cohort, const std::function<std::string(const Variant&)>& text_of) {
  Names texts;
  for (const GenotypeFile& file : cohort.files) {
    const Index expected = std::ssize(texts) + file.survey.variants;
    file.describe([&](const Variant& variant) { texts.push_back(text_of(variant)); });
    if (std::ssize(texts) != expected) refuse("{} changed while it was read", file.path);
  }
  return texts;
}

}  // namespace

Cohort::Cohort(std::vector<GenotypeFile> all) : files(std::move(all)), places{index_range(people().count())} {
  for (GenotypeFile& file : std::span(files).subspan(1)) {
    places.push_back(places_of_people(files[0], file));
    file.survey.people = {};
  }
}

FileMatrix Cohort::outline() const {
  FileMatrix matrix{.format = files[0].survey.format, .rows = Axis::named(people().ids)};
  matrix.rows.annotations = annotations_of(people());
  matrix.rows.are_people = true;
  for (const GenotypeFile& file : files) matrix.columns.size += file.survey.variants;
  matrix.columns.names = [this, held = std::make_shared<Names>()](Index first, Index count) {
    if (held->empty()) *held = text_of_variants(*this, &Variant::name);
    return Names(held->begin() + first, held->begin() + first + count);
  };
  matrix.columns.annotations.columns = {"chromosome", "position"};
  matrix.columns.annotations.read = [this](const std::string& column) {
    return text_of_variants(*this, [is_position = column == "position"](const Variant& variant) {
      return is_position ? std::to_string(variant.position) : std::string(variant.chromosome);
    });
  };
  return matrix;
}

Annotations annotations_of(const People& people) {
  if (people.families.empty()) return {};
  return {{"family", "sex", "phenotype"},
          [&people](const std::string& column) {
            return column == "family" ? people.families : column == "sex" ? people.sexes : people.phenotypes;
          },
          [](const std::string& column) { return column != "phenotype"; }};
}

}  // namespace spca
