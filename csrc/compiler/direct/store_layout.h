// Turns a store into the graph that the search reads, in little more memory than the larger of the two takes.
#pragma once

#include "compiler/direct/state_store.h"
#include "graph/layout.h"

namespace lvwfst {

// A source for `number_states`. Each state's note gets its new id, and its arcs the new ids of their targets.
class StoreLayout {
 public:
  StoreLayout(StateStore& store, FstBuilder& out) : store_(store), out_(out) {}

  PackedState state(int32_t id) const { return store_.state(id); }
  void prefetch(int32_t id) const { store_.prefetch(id); }
  void prefetch_successors(int32_t id) const {
    for (const Arc& arc : state(id)) prefetch(arc.next);
  }
  int32_t new_id(int32_t id) const { return new_id_in(store_.note(id)); }
  void set_new_id(int32_t id, int32_t new_id) { store_.note(id) = kNumbered | uint32_t(new_id); }

  template <class Discover>
  void renumber(int32_t id, Discover discover) {
    const PackedState state = store_.state(id);
    store_.note(store_.true_id(id)) = store_.note(id);
    for (auto arc = state.begin(); arc != state.end(); ++arc)
      if ((*arc).weight < INFINITY) arc.set_next(discover((*arc).next)), ++arcs_;
    out_.finish_state(state.final, arcs_);
  }

  // Call it last. The store is scattered over the output, so each part of that is filled in a pass of its own.
  void move_arcs(Watch watch) {
    out_.arcs.resize(arcs_);
    prefer_huge_pages(out_.arcs.data(), arcs_ * sizeof(Arc));
    for (int part = 1; part <= kParts; ++part) {
      const uint32_t* end = std::upper_bound(out_.offsets.begin(), out_.offsets.end(), arcs_ * part / kParts);
      const int32_t states = int32_t(end - out_.offsets.begin());
      store_.drain([&](uint32_t note) { return new_id_in(note) < states; },
                   [&](const std::vector<StateStore::Noted>& due) { watch(), copy_states(due); });
    }
  }

 private:
  static constexpr uint32_t kNumbered = 1u << 31;  // No old id has this bit.
  static constexpr int kParts = 3;

  static int32_t new_id_in(uint32_t note) { return note & kNumbered ? int32_t(note - kNumbered) : -1; }

  void copy_states(const std::vector<StateStore::Noted>& states) {
    auto offset = [&](size_t at) { return out_.offsets.data() + std::max(new_id_in(states[at].note), 0); };
    for (size_t at = 0; at < states.size(); ++at) {
      if (at + 16 < states.size())
        __builtin_prefetch(offset(at + 16)), __builtin_prefetch(out_.arcs.data() + *offset(at + 8), 1);
      if (new_id_in(states[at].note) >= 0) copy_arcs(states[at].state, out_.arcs.data() + *offset(at));
    }
  }

  static void copy_arcs(const PackedState& state, Arc* first) {
    Arc* end = first;
    for (const Arc& arc : state)
      if (arc.weight < INFINITY) *end++ = arc;
    sort_for_search(first, end);
  }

  StateStore& store_;
  FstBuilder& out_;
  size_t arcs_ = 0;
};

}  // namespace lvwfst
