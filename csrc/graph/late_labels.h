// Word times and lattices need each word's label no later than the HMM that ends the word. In Kaldi's graphs a
// homophone's label may come just after. This pass gives such an HMM one arc for each word that it may end. The states
// up to the old label are copied for that word, which they "owe", and the old label is dropped.
#pragma once

#include <algorithm>
#include <unordered_map>
#include <vector>

#include "formats/fst/fst.h"
#include "base/id_map.h"

namespace lvwfst {

// Throws std::invalid_argument if the labels along a path do not match its word ends one for one.
class LateLabels {
 public:
  LateLabels(const FstView& fst, const uint8_t* ends_word, FstBuilder& out)
      : fst_(fst), ends_word_(ends_word), out_(out), plain_ids_(fst.num_states, -1) {}

  void run() {
    id_of({fst_.start, 0, 0});
    for (size_t id = 0; id < positions_.size(); ++id) {
      Position from = positions_[id];
      for (const Arc& arc : fst_.state(from.state)) follow(from, arc);
      require(fst_.finals[from.state] == INFINITY || !(from.owed || from.open));
      out_.finish_state(fst_.finals[from.state]);
    }
  }

 private:
  static constexpr size_t kMostStatesBeforeLabel = 1000;

  struct Position {
    int32_t state;
    int32_t owed;  // The label that has been written early, or 0
    int32_t open;  // Words that have their label and have not ended
  };

  static void require(bool holds) {
    if (!holds) throw std::invalid_argument("its word labels do not match the ends of its words");
  }

  void follow(Position from, Arc arc) {
    if (from.owed && !arc.olabel) {
      const std::vector<int32_t>& labels = next_labels(arc.next);
      require(!ends_word_[arc.ilabel]);
      if (std::binary_search(labels.begin(), labels.end(), from.owed)) add(arc, {arc.next, from.owed, 0});
      return;
    }
    if (from.owed && std::exchange(arc.olabel, 0) != from.owed) return;
    int32_t open = from.open + (arc.olabel != 0) - ends_word_[arc.ilabel];
    if (open >= 0) return add(arc, {arc.next, 0, open});
    for (int32_t label : next_labels(arc.next)) add({arc.ilabel, label, arc.weight, 0}, {arc.next, label, 0});
  }

  void add(const Arc& arc, Position to) {
    require(out_.arcs.size() < 4 * size_t(fst_.offsets[fst_.num_states]) + 100000);
    out_.arcs.push_back({arc.ilabel, arc.olabel, arc.weight, id_of(to)});
  }

  // The first label on each path from a state, sorted
  const std::vector<int32_t>& next_labels(int32_t start) {
    auto [found, is_new] = next_labels_.try_emplace(start);
    std::vector<int32_t>& labels = found->second;
    std::vector<int32_t> states(is_new, start);
    for (size_t at = 0; at < states.size(); ++at) {
      require(states.size() <= kMostStatesBeforeLabel && fst_.finals[states[at]] == INFINITY);
      for (const Arc& arc : fst_.state(states[at])) {
        if (arc.olabel)
          labels.push_back(arc.olabel);
        else if (std::find(states.begin(), states.end(), arc.next) == states.end())
          states.push_back(arc.next);
      }
    }
    if (is_new) std::sort(labels.begin(), labels.end());
    if (is_new) labels.erase(std::unique(labels.begin(), labels.end()), labels.end());
    return labels;
  }

  int32_t id_of(Position position) {
    auto add = [&] { return positions_.push_back(position), int32_t(positions_.size() - 1); };
    if (position.owed) return owing_ids_.find_or_add(pair_key(position.owed, position.state), add);
    int32_t& id = plain_ids_[position.state];
    if (id < 0) id = add();
    require(positions_[id].open == position.open);
    return id;
  }

  const FstView fst_;
  const uint8_t* ends_word_;  // By input label
  FstBuilder& out_;
  std::vector<int32_t> plain_ids_;
  IdMap owing_ids_;
  Buffer<Position> positions_;  // By new state
  std::unordered_map<int32_t, std::vector<int32_t>> next_labels_;
};

inline void pull_late_labels(const FstView& fst, const uint8_t* ends_word, FstBuilder& out) {
  LateLabels(fst, ends_word, out).run();
}

}  // namespace lvwfst
