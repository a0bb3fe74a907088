#include "storage/dataset.hpp"

#include "core/checks.hpp"

namespace spca {

std::string Dataset::name_of(Index own) const {
  return has_variable_names ? variable_names[own - partition.first()] : std::to_string(own);
}

std::string Dataset::sample_name(Index sample) const {
  return sample_names.empty() ? std::to_string(sample) : sample_names[sample];
}

Names Dataset::names_of(IndexSpan variables) const {
  Indices places;
  Names mine;
  for (Index place = 0; place < std::ssize(variables); ++place) {
    if (!partition.owns(variables[place])) continue;
    places.push_back(place);
    mine.push_back(name_of(variables[place]));
  }
  places = comm.allgatherv(places);
  mine = comm.allgatherv(mine);
  Names names(variables.size());
  for (std::size_t i = 0; i < places.size(); ++i) names[places[i]] = mine[i];
  return names;
}

Index Dataset::find_variable(const std::string& name) const {
  const auto matching = [&](const auto& is_match) {
    Indices own = index_range(partition.count(), partition.first());
    std::erase_if(own, std::not_fn(is_match));
    own.resize(std::min<std::size_t>(own.size(), 2));
    return comm.allgatherv(own);
  };
  Indices found = matching([&](Index i) { return name_of(i) == name; });
  if (found.empty() && name.starts_with('#'))
    found = matching([&](Index i) { return std::to_string(i) == name.substr(1); });
  if (found.empty()) refuse("the input has no variable '{}'; spca info shows how its variables are named", name);
  if (found.size() > 1)
    refuse("several variables are named '{}'; give one by index, as #{} or #{}", name, found[0], found[1]);
  return found[0];
}

ValueSummary summarize_values(const Dataset& data) {
  ValueSummary local;
  for (Index j = 0; j < data.partition.count(); ++j) {
    const Presence present = data.storage->presence(j);
    local = {local.missing + data.samples() - present.count, local.nonzeros + present.nonzeros, local.sum + present.sum,
             local.sum_of_squares + present.sum_of_squares};
  }
  const Communicator& comm = data.comm;
  return {comm.allreduce_sum(local.missing), comm.allreduce_sum(local.nonzeros), comm.allreduce_sum(local.sum),
          comm.allreduce_sum(local.sum_of_squares)};
}

}  // namespace spca
