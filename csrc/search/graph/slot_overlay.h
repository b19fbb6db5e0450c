// Joins the networks of filled slots to a static graph while it is searched. lvwfst/graph/slot_ports.py has the
// picture.
//
// A slot needs a copy of its network for each state of G that it returns to, as a token has no stack. Only the states
// that tokens reach are copied. They are numbered after the graph's own, so a search needs to know nothing more.
#pragma once

#include <algorithm>
#include <deque>
#include <utility>
#include <vector>

#include "base/id_map.h"
#include "search/graph/network.h"
#include "search/graph/word_scorer.h"

namespace lvwfst {

struct SlotEntry {
  int32_t state, context, slot, destination;
};

// `SlotPorts`, which describes the fields
struct SlotPorts {
  NetworkView network, beyond;
  const int32_t* labels;
  const uint8_t* entry_bits;  // One for each state of those two
  size_t num_entries, num_contexts;
  const SlotEntry* entries;
  const float* entry_costs;
  const int32_t* exits;
  const float* exit_finals;
};

// `SlotNetwork` in lvwfst/compiler/direct/slots.py. `starts` is null if the slot is empty.
struct FilledSlot {
  NetworkView network;
  const int32_t* starts;
  const int32_t* exit_contexts;
  int32_t label_shift;  // From its own output labels to the search's
};

class SlotOverlay {
 public:
  // The arcs into slot s have the output label `first_opening` + s. Those of the slots' words follow, to `num_labels`.
  SlotOverlay(const SlotPorts& ports, std::vector<FilledSlot> slots, int32_t first_opening, uint32_t num_labels)
      : ports_(ports),
        slots_(std::move(slots)),
        first_copy_(ports.network.num_states + ports.beyond.num_states),
        first_opening_(first_opening),
        num_labels_(num_labels) {}

  uint32_t num_labels() const { return num_labels_; }
  bool opens_slot(int32_t label) const { return uint32_t(label - first_opening_) < slots_.size(); }
  // The word that stands for a slot in G
  int32_t word_of_opening(int32_t label) const {
    const int32_t word = ports_.labels[label - first_opening_];
    return word ? word : kNewWord;
  }

  uint32_t num_states() const { return first_copy_ + uint32_t(copies_.size()); }

  // Whether a state has other arcs than the graph's network shows
  bool covers(uint32_t state) const { return state >= ports_.network.num_states || is_entry(state); }

  // The slot that a state lies in, or -1
  int32_t slot_of(uint32_t state) const { return state < first_copy_ ? -1 : copies_[state - first_copy_].slot; }

  bool is_in_new_word(uint32_t state) const { return slot_of(state) >= 0 && !ports_.labels[slot_of(state)]; }

  // They stay where they are for as long as the overlay lives.
  StateArcs arcs_of(uint32_t state) {
    if (state >= first_copy_) {
      Copy& copy = copies_[state - first_copy_];
      if (!copy.is_expanded) copy.arcs = expand(copy), copy.is_expanded = true;
      return copy.arcs;
    }
    if (!is_entry(state)) return stored_arcs(state);
    return joined_[joined_ids_.find_or_add(state, [&] {
      joined_.push_back(with_entries(state));
      return int32_t(joined_.size() - 1);
    })];
  }

  float final_cost(uint32_t state) const {
    if (state < ports_.network.num_states) return ports_.network.finals[state];
    if (state < first_copy_) return ports_.beyond.finals[state - ports_.network.num_states];
    const Copy& copy = copies_[state - first_copy_];
    return slots_[copy.slot].network.finals[copy.state] + ports_.exit_finals[copy.destination];
  }

 private:
  struct Copy {
    int32_t slot, destination, state;
    bool is_expanded = false;
    StateArcs arcs = {};
  };

  bool is_entry(uint32_t state) const { return ports_.entry_bits[state / 8] >> state % 8 & 1; }

  StateArcs stored_arcs(uint32_t state) const {
    uint32_t size = ports_.network.num_states;
    return state < size ? ports_.network.arcs_of(state) : ports_.beyond.arcs_of(state - size);
  }

  // The number of a slot's state in its copy for one destination. Where the slot ends, that is a state of the graph.
  int32_t number_of(int32_t slot, int32_t destination, int32_t state) {
    if (int32_t context = slots_[slot].exit_contexts[state]; context >= 0)
      return ports_.exits[destination * ports_.num_contexts + context];
    return copy_ids_.find_or_add(pair_key(uint32_t(destination * slots_.size() + slot), state), [&] {
      if (num_states() >= kMaxStates) throw std::bad_alloc();
      copies_.push_back({slot, destination, state});
      return int32_t(num_states() - 1);
    });
  }

  StateArcs expand(const Copy& copy) {
    const FilledSlot& slot = slots_[copy.slot];
    StateArcs own = slot.network.arcs_of(copy.state);
    std::vector<Arc>& arcs = storage_.emplace_back(own.epsilons, own.emitting_end);
    for (Arc& arc : arcs) {
      arc.next = number_of(copy.slot, copy.destination, arc.next);
      arc.olabel += arc.olabel ? slot.label_shift : 0;
    }
    const Arc* middle = arcs.data() + (own.emitting - own.epsilons);
    return {arcs.data(), middle, middle, arcs.data() + arcs.size()};
  }

  // A state's own arcs, and an epsilon arc into each filled slot that may follow it
  StateArcs with_entries(int32_t state) {
    StateArcs own = stored_arcs(state);
    std::vector<Arc>& arcs = storage_.emplace_back(own.epsilons, own.epsilons_end);
    const SlotEntry* end = ports_.entries + ports_.num_entries;
    const SlotEntry* entry =
        std::lower_bound(ports_.entries, end, state, [](const SlotEntry& one, int32_t id) { return one.state < id; });
    for (; entry != end && entry->state == state; ++entry) {
      const FilledSlot& slot = slots_[entry->slot];
      if (!slot.starts) continue;
      int32_t next = number_of(entry->slot, entry->destination, slot.starts[entry->context]);
      arcs.push_back({0, first_opening_ + entry->slot, ports_.entry_costs[entry - ports_.entries], next});
    }
    Arc *first = arcs.data(), *last = first + arcs.size();
    stable_sort_arcs(first, last, [](const Arc& a, const Arc& b) { return a.weight < b.weight; });
    return {first, last, own.emitting, own.emitting_end};
  }

  const SlotPorts ports_;
  const std::vector<FilledSlot> slots_;
  const uint32_t first_copy_;
  const int32_t first_opening_;
  const uint32_t num_labels_;
  std::deque<Copy> copies_;  // A deque, as expanding one adds others
  std::vector<StateArcs> joined_;
  IdMap copy_ids_, joined_ids_;
  std::deque<std::vector<Arc>> storage_;
};

}  // namespace lvwfst
