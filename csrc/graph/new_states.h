// The worklist of an algorithm that makes one graph from another.
#pragma once

#include <vector>

#include "formats/fst/fst.h"
#include "base/id_map.h"

namespace lvwfst {

// Each new state stands for a `Place`, such as an old state and what was read on the way there. It is numbered when
// an arc first leads to it, so a loop over the numbers makes the graph breadth first.
template <class Place>
struct NewStates {
  // Equal places must have one key.
  int32_t id_of(uint64_t key, Place place) {
    auto add = [&] {
      if (places.size() >= kMaxStates) throw std::overflow_error("too many states");
      places.push_back(place);
      return int32_t(places.size() - 1);
    };
    if (key >= low_ids.size()) return other_ids.find_or_add(key, add);
    if (low_ids[key] < 0) low_ids[key] = add();
    return low_ids[key];
  }

  std::vector<int32_t> low_ids;  // By key, at first -1. For low keys that nearly all occur, it saves the hashing.
  IdMap other_ids = {};
  Buffer<Place> places = {};  // By new state
};

}  // namespace lvwfst
