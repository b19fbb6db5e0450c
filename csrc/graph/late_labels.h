// Word times and lattices need each word's label no later than the HMM that ends the word. In Kaldi's graphs a
// homophone's label may come just after. This pass gives such an HMM one arc for each word that it may end. The states
// up to the old label are copied for that word, which they "owe", and the old label is dropped.
#pragma once

#include <algorithm>
#include <unordered_map>
#include <vector>

#include "graph/new_states.h"

namespace lvwfst {

inline void require_matching_labels(bool holds) {
  if (!holds) throw std::invalid_argument("its word labels do not match the ends of its words");
}

// The first output label on each path from a state, sorted
inline std::vector<int32_t> next_labels(const FstView& fst, int32_t start) {
  constexpr size_t kMostStatesBeforeLabel = 1000;
  std::vector<int32_t> labels, states = {start};
  for (size_t at = 0; at < states.size(); ++at) {
    require_matching_labels(states.size() <= kMostStatesBeforeLabel && fst.finals[states[at]] == INFINITY);
    for (const Arc& arc : fst.state(states[at])) {
      if (arc.olabel)
        labels.push_back(arc.olabel);
      else if (std::find(states.begin(), states.end(), arc.next) == states.end())
        states.push_back(arc.next);
    }
  }
  std::sort(labels.begin(), labels.end());
  labels.erase(std::unique(labels.begin(), labels.end()), labels.end());
  return labels;
}

// `ends_word` is by input label. Throws std::invalid_argument if a path's labels do not match its word ends.
inline void pull_late_labels(const FstView& fst, const uint8_t* ends_word, FstBuilder& out) {
  struct Place {
    int32_t state;
    int32_t owed;  // The label that has been written early, or 0
    int32_t open;  // Words that have their label and have not ended
  };
  NewStates<Place> states{std::vector<int32_t>(fst.num_states, -1)};
  auto add = [&](const Arc& arc, int32_t word, Place to) {
    const int32_t id = states.id_of(pair_key(to.owed, to.state), to);
    require_matching_labels(states.places[id].open == to.open);
    require_matching_labels(out.arcs.size() < 4 * size_t(fst.offsets[fst.num_states]) + 100000);
    out.arcs.push_back({arc.ilabel, word, arc.weight, id});
  };
  std::unordered_map<int32_t, std::vector<int32_t>> known_labels;
  auto labels_after = [&](const Arc& arc) -> const std::vector<int32_t>& {
    auto [found, is_new] = known_labels.try_emplace(arc.next);
    if (is_new) found->second = next_labels(fst, arc.next);
    return found->second;
  };

  states.id_of(fst.start, {fst.start, 0, 0});
  for (size_t id = 0; id < states.places.size(); ++id) {
    const Place from = states.places[id];
    for (const Arc& arc : fst.state(from.state)) {
      if (from.owed && !arc.olabel) {
        const std::vector<int32_t>& labels = labels_after(arc);
        require_matching_labels(!ends_word[arc.ilabel]);
        if (std::binary_search(labels.begin(), labels.end(), from.owed)) add(arc, 0, {arc.next, from.owed, 0});
      } else if (!from.owed || arc.olabel == from.owed) {
        const int32_t word = from.owed ? 0 : arc.olabel;
        if (int32_t open = from.open + (word != 0) - ends_word[arc.ilabel]; open >= 0)
          add(arc, word, {arc.next, 0, open});
        else
          for (int32_t label : labels_after(arc)) add(arc, label, {arc.next, label, 0});
      }
    }
    require_matching_labels(fst.finals[from.state] == INFINITY || !(from.owed || from.open));
    out.finish_state(fst.finals[from.state]);
  }
}

}  // namespace lvwfst
