#include "io/genotypes/vcf.hpp"

#include "core/checks.hpp"

#ifndef SPCA_HTSLIB_LIBRARY

namespace spca {

GenotypeSurvey survey_vcf(const std::string& path) {
  refuse("{} is a VCF or BCF file, and spca was built without htslib; convert it with plink2 --make-bed", path);
}

GenotypeFile open_vcf(const std::string& path, VcfField /*field*/, GenotypeSurvey survey) {
  return {path, std::move(survey), {}, {}};
}

}  // namespace spca

#else

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "io/chromosome.hpp"
#include "io/genotypes/vcf_records.hpp"

namespace spca {
namespace {

// Each allele's dosage was rounded when it was written.
constexpr float kMostWithRounding = 2.02F;

struct Call {
  int ploidy = 0;
  int non_reference = 0;
  bool is_missing = false;
};

Call call_of(const VcfRecords& records, const FieldValues<std::int32_t>& calls, Index person) {
  Call call;
  for (const std::int32_t value : calls.of(person)) {
    if (value == bcf_int32_vector_end) break;
    ++call.ploidy;
    if (value == bcf_int32_missing || bcf_gt_is_missing(value)) {
      call.is_missing = true;
      continue;
    }
    const int allele = bcf_gt_allele(value);
    if (allele < 0 || allele >= records.alleles())
      records.fail("{} has allele {}, which the record does not list", records.id_of(person), allele);
    call.non_reference += allele > 0 ? 1 : 0;
  }
  if (call.ploidy > 2 && !call.is_missing) {
    records.fail("{} has a call of {} alleles, and only haploid and diploid calls are read; give a table of counts",
                 records.id_of(person), call.ploidy);
  }
  call.is_missing = call.is_missing || call.ploidy == 0;
  return call;
}

void pack_calls(VcfRecords& records, std::vector<std::uint8_t>& packed) {
  constexpr unsigned kMissingCode = 1;
  constexpr std::array<unsigned, 3> kCodeOfCopies{3, 2, 0};
  const auto calls = records.calls();
  if (!calls) records.fail("it has no calls (GT); `dataset=DS` reads dosages");
  packed.assign((records.people() + 3) / 4, 0);
  for (Index i = 0; i < records.people(); ++i) {
    const Call call = call_of(records, *calls, i);
    const unsigned code = call.is_missing ? kMissingCode : kCodeOfCopies[call.non_reference * (3 - call.ploidy)];
    packed[i / 4] |= code << (2 * (i % 4));
  }
}

/// Over the non-reference alleles.
float total_dosage(const VcfRecords& records, const FieldValues<float>& dosages, Index person) {
  // As BCF defines it; the name in htslib is a variable, which would have to be linked.
  constexpr std::uint32_t kEndOfValues = 0x7F800002;
  float total = 0;
  Index count = 0;
  for (const float value : dosages.of(person)) {
    if (std::bit_cast<std::uint32_t>(value) == kEndOfValues) break;
    if (value < 0) records.fail("{} has the negative dosage {}", records.id_of(person), value);
    total += value;
    ++count;
  }
  // htslib's missing value is a NaN.
  if (count == 0 || std::isnan(total)) return NAN;
  if (count != std::max<Index>(records.alleles() - 1, 1))
    records.fail("{} has {} dosages for {} non-reference alleles", records.id_of(person), count, records.alleles() - 1);
  return total;
}

/// A lone dot is a missing haploid call to plink2, and a missing call of any kind to other writers. It counts as
/// haploid where calls can be, unless a dosage beside one shows otherwise.
bool dots_are_haploid(const Variant& variant, const std::vector<Call>& calls, const std::vector<float>& dosages) {
  bool may_be = has_word("x y mt z w", canonical_chromosome(variant.chromosome));
  for (std::size_t i = 0; i < calls.size(); ++i) {
    if (calls[i].ploidy == 1 && calls[i].is_missing && 2 * dosages[i] > kMostWithRounding) return false;
    may_be = may_be || (calls[i].ploidy == 1 && !calls[i].is_missing);
  }
  const auto has = [&](int ploidy) {
    return std::ranges::any_of(calls, [&](const Call& call) { return call.is_missing && call.ploidy == ploidy; });
  };
  return may_be || (has(1) && has(2));
}

/// plink2 leaves out a dosage that equals its call, and the whole field if all of them do.
void collect_dosages(VcfRecords& records, const Variant& variant, std::vector<float>& out) {
  const auto dosages = records.dosages();
  const auto given_calls = records.calls();
  if (!dosages && !(given_calls && records.declares_dosages()))
    records.fail("it has no dosages (DS); without `dataset`, the calls are read");
  out.assign(records.people(), NAN);
  std::vector<Call> calls(records.people(), {.is_missing = true});
  for (Index i = 0; i < records.people(); ++i) {
    if (given_calls) calls[i] = call_of(records, *given_calls, i);
    if (dosages) out[i] = total_dosage(records, *dosages, i);
    if (std::isnan(out[i]) && !calls[i].is_missing) out[i] = static_cast<float>(calls[i].non_reference);
  }
  const bool doubles_dots = dots_are_haploid(variant, calls, out);
  for (Index i = 0; i < records.people(); ++i) {
    const float copies = calls[i].ploidy == 1 && (!calls[i].is_missing || doubles_dots) ? 2 : 1;
    if (copies * out[i] > kMostWithRounding)
      records.fail("{} has the dosage {}, and can have at most {}", records.id_of(i), out[i], 2 / copies);
    if (!std::isnan(out[i])) out[i] = std::min(copies * out[i], 2.0F);
  }
}

void read_vcf(const std::string& path, VcfField field, Index people, const std::vector<Bookmark>& bookmarks,
              IndexSpan wanted, const GenotypeFile::Take& take) {
  VcfRecords records(path);
  std::vector<std::uint8_t> calls;
  std::vector<float> dosages;
  Index records_read = 0;
  for (const Index place : wanted) {
    if (const Bookmark& near = *bookmark_before(bookmarks, place); near.variant > records_read) {
      records.go_to(near);
      records_read = near.variant;
    }
    for (; records_read <= place; ++records_read) {
      if (!records.next() || records.people() != people) refuse("{} changed while it was read", path);
    }
    const Variant variant = records.variant();
    records.decode();
    field == VcfField::calls ? pack_calls(records, calls) : collect_dosages(records, variant, dosages);
    take(variant, {calls.data(), dosages.data()});
  }
}

}  // namespace

GenotypeSurvey survey_vcf(const std::string& path) {
  VcfRecords records(path);
  GenotypeSurvey survey{records.is_bcf() ? "BCF" : "VCF", {.ids = records.ids()}};
  // Passing over so many costs a rank little, and their bookmarks take little memory.
  constexpr Index kRecordsPerBookmark = 256;
  while (records.next()) {
    records.variant();
    if (++survey.variants % kRecordsPerBookmark != 0) continue;
    if (const std::optional<Bookmark> next = records.bookmark()) survey.bookmarks.push_back(*next);
  }
  if (survey.variants == 0) refuse("{} lists no variants", path);
  return survey;
}

GenotypeFile open_vcf(const std::string& path, VcfField field, GenotypeSurvey survey) {
  const Index people = survey.people.count();
  const std::vector<Bookmark> bookmarks = survey.bookmarks;
  return {path, std::move(survey),
          [=](const GenotypeFile::Describe& visit) {
            for (VcfRecords records(path); records.next();) visit(records.variant());
          },
          [=](IndexSpan wanted, const GenotypeFile::Take& take) {
            read_vcf(path, field, people, bookmarks, wanted, take);
          }};
}

}  // namespace spca

#endif
