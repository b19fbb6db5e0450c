// Writes out the CTC topology that the search otherwise supplies: token self-loops, blanks, and the rule that a blank
// must part two equal tokens. A state that has just read token c has all the arcs of its graph state but those of c.
// Copying them for each c would be quadratic, so a large state's arcs are cut into blocks, and two shared chains of
// epsilons lead to the blocks before and after the one that holds c.
#pragma once

#include <algorithm>

#include "graph/new_states.h"

namespace lvwfst {

// `fst` has the input labels column + 1, and each state's arcs sorted by them.
inline void expand_ctc(const FstView& fst, int32_t blank, FstBuilder& out) {
  constexpr int32_t kBlock = 64;
  // Free: after a blank. Read: in a token. Barred: past an epsilon from one. Before, After: links of the chains.
  enum Kind { kFree, kRead, kBarred, kBefore, kAfter };
  struct Place {
    Kind kind;
    int32_t state, value;  // The token, or the block
  };
  NewStates<Place> states;
  auto id_of = [&](Place to) { return states.id_of(pair_key(to.state, uint32_t(to.value) << 3 | to.kind), to); };
  auto link = [&](Place to) { out.arcs.push_back({0, 0, 0, id_of(to)}); };
  auto copy = [&](const Arc* arc, const Arc* end, int32_t barred = 0) {
    for (; arc < end; ++arc)
      if (arc->ilabel != barred)
        out.arcs.push_back({arc->ilabel, arc->olabel, arc->weight, id_of({kRead, arc->next, arc->ilabel})});
  };

  id_of({kFree, fst.start, 0});
  for (size_t id = 0; id < states.places.size(); ++id) {
    const auto [kind, old_id, value] = states.places[id];
    const State state = fst.state(old_id);
    const Arc* first = std::partition_point(state.begin(), state.end(), [](const Arc& arc) { return !arc.ilabel; });
    auto block_start = [&](int32_t block) { return first + std::min<ptrdiff_t>(block * kBlock, state.end() - first); };
    if (kind == kBefore || kind == kAfter) {
      copy(block_start(value), block_start(value + 1));
      const int32_t neighbour = value + (kind == kAfter ? 1 : -1);
      if (neighbour >= 0 && block_start(neighbour) < state.end()) link({kind, old_id, neighbour});
      out.finish_state(INFINITY);
      continue;
    }
    if (kind == kRead) out.arcs.push_back({value, 0, 0, int32_t(id)});
    if (kind != kBarred) out.arcs.push_back({blank, 0, 0, id_of({kFree, old_id, 0})});
    for (const Arc* arc = state.begin(); arc != first; ++arc)
      out.arcs.push_back({0, arc->olabel, arc->weight, id_of({value ? kBarred : kFree, arc->next, value})});
    if (!value || state.end() - first <= kBlock) {
      copy(first, state.end(), value);
    } else {
      const auto [low, high] = std::equal_range(first, state.end(), Arc{value, 0, 0, 0},
                                                [](const Arc& a, const Arc& b) { return a.ilabel < b.ilabel; });
      const int32_t from = int32_t((low - first) / kBlock), to = int32_t((high - first + kBlock - 1) / kBlock);
      copy(block_start(from), low);
      copy(high, block_start(to));
      if (from > 0) link({kBefore, old_id, from - 1});
      if (block_start(to) < state.end()) link({kAfter, old_id, to});
    }
    out.finish_state(state.final);
  }
}

}  // namespace lvwfst
