#include <fmt/format.h>

#include "recipe/survey.hpp"

namespace spca {

extern const Step kMissingness{
    .is_asked = [](const Preprocessing& asked) { return asked.max_missing.has_value(); },
    .words =
        [](const Recipe& fitted) {
          return fmt::format("at most {:g}% missing", 100 * *fitted.preprocessing.max_missing);
        },
    .select =
        [](Survey& survey, const Preprocessing& asked) {
          survey.keep_if(
              [&](const RawVariable& raw) { return raw.missing_share <= *asked.max_missing + kRoundingOfShares; },
              "raise `max_missing`");
        }};

}  // namespace spca
