#include "io/results/stored_recipe.hpp"

#include "core/checks.hpp"

namespace spca {
namespace {

void write_steps(h5::Writer& writer, const Recipe& recipe) {
  const Preprocessing& steps = recipe.preprocessing;
  writer.attribute("sample_total", recipe.sample_total);
  writer.attribute("normalized_to_median", Index{steps.normalize_to_median});
  writer.attribute("log1p", Index{steps.log1p == true});
  if (steps.counts) writer.attribute("counts", Index{1});
  if (steps.top_variables) {
    writer.attribute("top_variables", *steps.top_variables);
    writer.attribute("rank_by", steps.rank_by == RankBy::dispersion ? "dispersion" : "variance");
  }
  if (steps.maf) writer.attribute("maf", *steps.maf);
  if (steps.max_missing) writer.attribute("max_missing", *steps.max_missing);
  if (steps.min_samples) writer.attribute("min_samples", *steps.min_samples);
  if (steps.clip) writer.attribute("clip", *steps.clip);
  if (!steps.retained.empty()) writer.put("retained", steps.retained);
  if (!steps.prune.empty()) {
    writer.attribute("prune", steps.prune[0]);
    writer.attribute("prune_window", static_cast<Index>(steps.prune.back()));
  }
  if (steps.scale_by == ScaleBy::allele_frequency) writer.attribute("scale_by", "allele-frequency");
  if (steps.about_medians) writer.attribute("about_medians", Index{1});
  if (!steps.sample_weights.empty()) writer.attribute("sample_weights", steps.sample_weights);
  if (!recipe.terms.empty() || !steps.sample_weights.empty()) writer.attribute("annotations", steps.annotations);
  if (recipe.terms.empty()) return;
  writer.put("covariates/name", column_of(recipe.terms, &CovariateTerm::name));
  writer.put("covariates/level", column_of(recipe.terms, &CovariateTerm::level));
  writer.put("covariates/mean", column_of(recipe.terms, &CovariateTerm::mean));
}

std::vector<CovariateTerm> read_terms(const StoredResult& stored, const Partition& partition) {
  if (!stored.root().has("covariates")) return {};
  const h5::Node group = stored.root()["covariates"];
  const Index count = group["name"].size();
  if (group["level"].size() != count || group["mean"].size() != count ||
      group["effects"].shape() != Indices{count, stored.variables()})
    refuse("the lists of {} do not fit together; fit again", group.place());
  const Names names = group["name"].read_names(0, count);
  const Names levels = group["level"].read_names(0, count);
  const Vector means = stored.finite_values("covariates/mean");
  std::vector<CovariateTerm> terms;
  for (Index t = 0; t < count; ++t) {
    terms.push_back({names[t], levels[t], means[t]});
    if (partition.count() > 0)
      terms.back().effects =
          stored.finite_values("covariates/effects", {{t, partition.first()}, {1, partition.count()}});
  }
  return terms;
}

}  // namespace

Index format_version_for(const Recipe& recipe) {
  const Preprocessing& steps = recipe.preprocessing;
  const bool is_plain = !has_row_steps(steps) && recipe.terms.empty() && steps.scale_by != ScaleBy::allele_frequency &&
                        steps.sample_weights.empty() && !steps.about_medians;
  return steps.clip ? 3 : is_plain ? 1 : 2;
}

void write_recipe(const Communicator& comm, OutputFile& file, const Recipe& recipe) {
  const Preprocessing& preprocessing = recipe.preprocessing;
  const bool has_steps = format_version_for(recipe) > 1;
  file.on_root([&](h5::Writer& writer) {
    writer.attribute("centered", Index{preprocessing.center && !preprocessing.covariance});
    writer.attribute("scaled", Index{preprocessing.scale});
    writer.attribute("covariance", Index{preprocessing.covariance});
    if (preprocessing.missing == Missing::mean) writer.attribute("missing", "mean");
    if (has_steps) write_steps(writer, recipe);
  });
  file.put_list<double>("center", recipe.centers);
  file.put_list<double>("scale", recipe.scales);
  if (has_steps || (!preprocessing.center && !preprocessing.covariance)) file.put_list<double>("mean", recipe.means);
  if (!has_steps) return;
  if (preprocessing.clip) file.put_list<double>("clip_center", recipe.clip_centers);
  Indices marks(recipe.selected.begin(), recipe.selected.end());
  marks.resize(recipe.centers.size(), 1);
  file.put_list<Index>("selected", marks, h5::Writer::Type::boolean);
  if (recipe.terms.empty()) return;
  const Partition partition = Partition::from_counts(comm, std::ssize(recipe.centers));
  std::vector<SparseVector> effects;
  for (const CovariateTerm& term : recipe.terms)
    effects.push_back({index_range(partition.count(), partition.first()), term.effects});
  file.put_sparse_rows("covariates/effects", effects, partition.total());
}

Recipe read_recipe(const StoredResult& stored, const Partition& partition) {
  const auto own = [&](const char* name) { return stored.by_variable(name, partition.first(), partition.count()); };
  Recipe recipe{stored.preprocessing(), own("center"), own("scale"), own(stored.root().has("mean") ? "mean" : "center"),
                sum(stored.root().numeric_attribute("sample_total"))};
  if (std::ranges::any_of(recipe.scales, [](double s) { return s <= 0; }) || !(recipe.sample_total >= 0))
    refuse("{} has a scale that is not positive", stored.root().file());
  for (const double mark : stored.root().has("selected") ? own("selected") : Vector())
    recipe.selected.push_back(mark != 0);
  if (recipe.preprocessing.clip) recipe.clip_centers = own("clip_center");
  recipe.terms = read_terms(stored, partition);
  return recipe;
}

}  // namespace spca
