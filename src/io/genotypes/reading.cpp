#include "io/genotypes/reading.hpp"

#include <algorithm>
#include <unordered_map>

#include "core/checks.hpp"
#include "io/choosing.hpp"
#include "io/genotypes/cohort.hpp"
#include "io/genotypes/plink.hpp"
#include "io/genotypes/recognition.hpp"
#include "io/genotypes/vcf.hpp"
#include "io/origin.hpp"
#include "storage/dense_storage.hpp"
#include "storage/footprint.hpp"
#include "storage/genotype_storage.hpp"

namespace spca {
namespace {

void check_genotype_options(const std::string& path, GenotypeFormat format, const ReadOptions& options) {
  if (options.selection.is_symmetric) refuse("{} holds genotypes, and not a `covariance` matrix", path);
  if (options.samples_in == SamplesIn::columns)
    refuse("{} holds genotypes, whose samples are always the people; leave out `samples_in`", path);
  if (!options.name_by.empty()) refuse("the variants of {} go by their ids; leave out `name_by`", path);
  if (options.dataset.empty() || options.dataset == "GT") return;
  if (format == GenotypeFormat::plink) refuse("{} holds only calls; leave out `dataset`", path);
  if (options.dataset != "DS")
    refuse("`dataset` for {} is GT for the calls or DS for the dosages, and not '{}'", path, options.dataset);
}

/// Once a file has been surveyed, every rank can read any part of it.
std::vector<GenotypeFile> open_genotype_files(const Communicator& comm, const Names& paths,
                                              const std::vector<GenotypeFormat>& formats, const ReadOptions& options) {
  const VcfField field = options.dataset == "DS" ? VcfField::dosages : VcfField::calls;
  for (std::size_t i = 0; i < paths.size(); ++i) check_genotype_options(paths[i], formats[i], options);
  std::vector<GenotypeSurvey> surveys(paths.size());
  // Counting a VCF's variants unpacks all of it, so the ranks share the files.
  const auto surveyor_of = [&](std::size_t file) { return static_cast<int>(file % comm.size()); };
  comm.agree([&] {
    for (std::size_t i = 0; i < paths.size(); ++i) {
      if (surveyor_of(i) == comm.rank() && formats[i] != GenotypeFormat::plink) surveys[i] = survey_vcf(paths[i]);
    }
  });
  std::vector<GenotypeFile> files;
  for (std::size_t i = 0; i < paths.size(); ++i) {
    if (formats[i] == GenotypeFormat::plink) {
      files.push_back(open_plink(PlinkPaths(paths[i]), survey_plink(comm, PlinkPaths(paths[i]))));
    } else {
      comm.bcast(surveys[i], surveyor_of(i));
      files.push_back(open_vcf(paths[i], field, std::move(surveys[i])));
    }
  }
  return files;
}

/// Takes this rank's variants in turn.
class VariantColumns {
 public:
  VariantColumns(Dataset& data, Index people, bool are_dosages)
      : names_(data.variable_names), packed_((people + 3) / 4) {
    const Index count = data.partition.count();
    if (are_dosages) {
      data.storage = dosages_ = std::make_shared<DenseStorage>(ElementType::float32, people, count);
    } else {
      data.storage = calls_ = std::make_shared<GenotypeStorage>(people, count);
    }
    for (Names* list : {&names_, &variants.chromosomes, &variants.counted_alleles, &variants.other_alleles})
      list->reserve(count);
    variants.positions.reserve(count);
  }

  /// `rows` are the places of the kept people among the values; none stands for all, in order.
  void add(const Variant& variant, const VariantValues& values, IndexSpan rows) {
    const Index column = std::ssize(names_);
    names_.push_back(variant.name());
    variants.chromosomes.emplace_back(variant.chromosome);
    variants.positions.push_back(variant.position);
    variants.counted_alleles.emplace_back(variant.counted_allele);
    variants.other_alleles.emplace_back(variant.other_allele);
    if (calls_) {
      calls_->put_bed_column(column, rows.empty() ? values.calls : gathered(values.calls, rows));
      return;
    }
    auto* out = dosages_->column<float>(column);
    for (Index i = 0; i < dosages_->rows(); ++i) out[i] = values.dosages[rows.empty() ? i : rows[i]];
  }

  Variants variants;

 private:
  const std::uint8_t* gathered(const std::uint8_t* calls, IndexSpan rows) {
    for (std::size_t first = 0; first < rows.size(); first += 4) {
      unsigned byte = 0;
      for (std::size_t i = first; i < std::min(first + 4, rows.size()); ++i) {
        const auto row = static_cast<std::size_t>(rows[i]);
        byte |= ((calls[row / 4] >> (2 * (row % 4))) & 3U) << (2 * (i - first));
      }
      packed_[first / 4] = static_cast<std::uint8_t>(byte);
    }
    return packed_.data();
  }

  Names& names_;
  std::vector<std::uint8_t> packed_;
  std::shared_ptr<GenotypeStorage> calls_;
  std::shared_ptr<DenseStorage> dosages_;
};

void load_own_variants(const Cohort& cohort, const ChosenPart& part, bool are_dosages, Dataset& data) {
  const Indices people = part.samples.kept.within(0, cohort.people().count());
  data.sample_names = SampleNames(select(cohort.people().ids, people));
  VariantColumns columns(data, std::ssize(people), are_dosages);
  const Kept& kept = part.variables.kept;
  const Index begin = kept.item(data.partition.first());
  const Index end = kept.item(data.partition.first() + data.partition.count());
  Index start = 0;
  for (std::size_t f = 0; f < cohort.files.size(); start += cohort.files[f++].survey.variants) {
    const GenotypeFile& file = cohort.files[f];
    const Index first = std::max(begin, start);
    Indices wanted = kept.within(first, std::min(end, start + file.survey.variants));
    if (wanted.empty()) continue;
    for (Index& variant : wanted) variant += first - start;
    Indices rows = select(cohort.places[f], people);
    if (part.samples.kept.is_all() && std::ranges::is_sorted(rows)) rows.clear();
    file.read(wanted, [&](const Variant& variant, const VariantValues& values) { columns.add(variant, values, rows); });
  }
  data.variants = std::move(columns.variants);
}

/// A copy of a file repeats its first variant, and so does the later of two parts of a chromosome that overlap.
void warn_of_shared_variants(const Cohort& cohort, const Kept& kept, Dataset& data) {
  if (cohort.files.size() == 1) return;
  const Variants& own = *data.variants;
  const auto key_of = [&](Index j) {
    const auto [low, high] = std::minmax(own.counted_alleles[j], own.other_alleles[j]);
    return fmt::format("{} {} {} {} {}", own.chromosomes[j], own.positions[j], low, high,
                       own.positions[j] > 0 ? "" : data.variable_names[j]);
  };
  Indices starts{0};
  for (const GenotypeFile& file : cohort.files) starts.push_back(starts.back() + file.survey.variants);
  for (Index& start : starts) start = start < kept.size() ? kept.place(start) : kept.count();
  const auto file_of = [&](Index variable) { return std::ranges::upper_bound(starts, variable) - starts.begin() - 1; };
  Indices firsts = data.partition.owned(starts);
  Names keys;
  for (const Index first : firsts) keys.push_back(key_of(first - data.partition.first()));
  firsts = data.comm.allgatherv(firsts);
  keys = data.comm.allgatherv(keys);
  std::unordered_map<std::string, Index> homes;
  for (std::size_t i = 0; i < keys.size(); ++i) homes.emplace(keys[i], file_of(firsts[i]));
  Names warnings;
  for (Index j = 0; j < data.partition.count() && warnings.empty(); ++j) {
    const Index file = file_of(data.partition.first() + j);
    if (const auto home = homes.find(key_of(j)); home != homes.end() && home->second != file) {
      warnings.push_back(
          fmt::format("{} and {} both have the variant {}; what they share counts twice, so give each variant once",
                      cohort.files[home->second].path, cohort.files[file].path, data.variable_names[j]));
    }
  }
  if (warnings = data.comm.allgatherv(warnings); !warnings.empty()) data.warnings.push_back(warnings[0]);
}

std::function<Annotation(const std::string&)> annotation_reader(const GenotypeFile& file, const Kept& kept) {
  return [people = std::make_shared<const People>(file.survey.people), path = file.path,
          kept](const std::string& name) {
    const Annotations own = annotations_of(*people);
    const std::string column = lower_case(name);
    if (own.columns.empty()) refuse_as_absent("{} has no annotation '{}' of its samples, nor any other", path, name);
    if (std::ranges::count(own.columns, column) == 0)
      refuse_as_absent("{} has no annotation '{}'; it has: {}", path, name, first_few(own.columns, own.columns.size()));
    return Annotation{select(own.read(column), kept.within(0, kept.size())), own.is_categorical(column)};
  };
}

}  // namespace

std::optional<Dataset> read_genotypes(const Communicator& comm, const Names& paths, const ReadOptions& options,
                                      const std::function<ChosenPart(FileMatrix outline)>& choose) {
  std::vector<GenotypeFormat> formats(paths.size());
  comm.agree_on_root([&] { std::ranges::transform(paths, formats.begin(), genotype_format_of); });
  comm.bcast(formats);
  if (std::ranges::count(formats, GenotypeFormat::none) == std::ssize(formats)) return std::nullopt;
  if (const auto other = std::ranges::find(formats, GenotypeFormat::none); other != formats.end()) {
    refuse("{} is not a file of genotypes that can be read, so it cannot be joined with those that are",
           paths[other - formats.begin()]);
  }
  const Cohort cohort(open_genotype_files(comm, paths, formats, options));
  const ChosenPart part = choose(cohort.outline());
  const Index people = part.samples.kept.count();
  const Index variants = part.variables.kept.count();
  const bool are_dosages = options.dataset == "DS";
  require_room(
      comm, people, variants,
      are_dosages ? Footprint::dense(people, variants, sizeof(float)) : Footprint::genotypes(people, variants));
  Dataset data{.comm = comm,
               .partition = Partition::even(comm, variants),
               .has_variable_names = true,
               .format = cohort.files[0].survey.format,
               .path_in_file = are_dosages ? "DS" : "",
               .warnings = part.warnings};
  data.notices = part.notices;
  comm.agree([&] {
    load_own_variants(cohort, part, are_dosages, data);
    const Kept& kept = part.samples.kept;
    const Names& families = cohort.people().families;
    set_origin(data, {.sample_annotation = annotation_reader(cohort.files[0], kept),
                      .families = families.empty() ? families : select(families, kept.within(0, kept.size()))});
  });
  warn_of_shared_variants(cohort, part.variables.kept, data);
  return data;
}

}  // namespace spca
