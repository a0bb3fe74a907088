#include "io/origin.hpp"

#include <cassert>

#include "io/name_join.hpp"

namespace spca {

const Origin& origin_of(const Dataset& data) {
  static const Origin none;
  return data.origin ? *data.origin : none;
}

void set_origin(Dataset& data, Origin origin) { data.origin = std::make_shared<const Origin>(std::move(origin)); }

Dataset read_into_storage(const Dataset& data) {
  assert(data.stream && !data.storage);
  const Origin& origin = origin_of(data);
  const OwnColumns own = origin.read_values();
  Dataset loaded;
  data.comm.agree([&] { loaded = data; });
  loaded.partition = own.partition;
  loaded.storage = own.storage;
  // Without its readers of values, the data holds no file open.
  loaded.stream = nullptr;
  loaded.sample_names = data.sample_names.whole(data.comm);
  set_origin(loaded, {nullptr, origin.sample_annotation, origin.variable_annotations});
  if (!data.has_variable_names || own.partition == data.partition) return loaded;
  PackedExchange<std::string> names(data.comm);
  for (Index j = 0; j < data.partition.count(); ++j)
    names.send(own.partition.owner(data.partition.first() + j), data.variable_names[j]);
  loaded.variable_names = names.receive();
  return loaded;
}

}  // namespace spca
