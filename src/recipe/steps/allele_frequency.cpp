#include <fmt/format.h>

#include "recipe/survey.hpp"

namespace spca {

extern const Step kAlleleFrequency{
    .is_asked = [](const Preprocessing& asked) { return asked.maf.has_value(); },
    .words =
        [](const Recipe& fitted) {
          return fmt::format("minor allele frequency at least {:g}", *fitted.preprocessing.maf);
        },
    .select =
        [](Survey& survey, const Preprocessing& asked) {
          survey.keep_if(
              [&](const RawVariable& raw) {
                return std::min(raw.mean, 2 - raw.mean) / 2 >= *asked.maf - kRoundingOfShares;
              },
              "lower `maf`");
        }};

}  // namespace spca
