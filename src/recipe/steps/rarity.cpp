#include "core/checks.hpp"
#include "recipe/survey.hpp"

namespace spca {
namespace {

void drop_rare_variables(Survey& survey, const Preprocessing& asked) {
  const Vector nonzeros = survey.nonzeros();
  const double least = static_cast<double>(*asked.min_samples) * (1 - kRoundingOfShares);
  Indices places = index_range(std::ssize(nonzeros));
  std::erase_if(places, [&](Index place) { return nonzeros[place] < least; });
  if (!survey.comm().allreduce_or(!places.empty())) refuse("no variable passes; lower `min_samples`");
  survey.keep_only(places);
}

}  // namespace

extern const Step kRarity{.is_asked = [](const Preprocessing& asked) { return asked.min_samples.has_value(); },
                          .words =
                              [](const Recipe& fitted) {
                                return fmt::format("non-zero in at least {} samples",
                                                   *fitted.preprocessing.min_samples);
                              },
                          .select = drop_rare_variables};

}  // namespace spca
