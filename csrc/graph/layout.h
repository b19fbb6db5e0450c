// Puts a graph in the order that the search reads it.
#pragma once

#include <algorithm>
#include <tuple>
#include <vector>

#include "formats/fst/fst.h"

namespace lvwfst {

enum Layout { kUnsorted, kBreadthFirst, kDepthFirst };

// Epsilon arcs first, then by weight, so that the search can stop at its cut-off. State numbers play no part, as
// those of a parallel build differ from run to run.
inline void sort_for_search(Arc* begin, Arc* end) {
  stable_sort_arcs(begin, end, [](const Arc& a, const Arc& b) {
    if ((a.ilabel != 0) != (b.ilabel != 0)) return a.ilabel == 0;
    return a.weight != b.weight ? a.weight < b.weight : std::tie(a.ilabel, a.olabel) < std::tie(b.ilabel, b.olabel);
  });
}

// Numbers the states that `start` reaches, and then those that only `others` reach, and has the source renumber each
// in that order. Returns how many `start` reaches. `check` is called now and then, and may throw to stop the work.
template <class Source, class Check>
int32_t number_states(Source& source, int32_t start, const std::vector<int32_t>& others, Layout layout, Check check) {
  Buffer<int32_t> order, stack;
  auto discover = [&](int32_t id) {
    if (int32_t known = source.new_id(id); known >= 0) return known;
    source.set_new_id(id, int32_t(order.size()));
    order.push_back(id);
    if (order.size() % 65536 == 0) check();
    return int32_t(order.size() - 1);
  };
  discover(start);
  if (layout != kBreadthFirst) {
    // A state's successors get neighbouring numbers, and then each one's own successors follow.
    for (stack.push_back(start); stack.size();) {
      size_t top = stack.size() - 1;
      const auto state = source.state(stack[top]);
      stack.resize(top);
      for (const Arc& arc : state)
        if (source.new_id(arc.next) < 0) discover(arc.next), stack.push_back(arc.next);
      std::reverse(stack.begin() + top, stack.end());
    }
  }
  if (layout == kUnsorted) {
    std::sort(order.begin() + 1, order.end());
    for (size_t at = 0; at < order.size(); ++at) source.set_new_id(order[at], int32_t(at));
  }
  auto renumber_from = [&](size_t at) {
    for (; at < order.size(); ++at) {
      if (at % 65536 == 0) check();
      if (at + 16 < order.size()) source.prefetch(order[at + 16]);
      if (at + 6 < order.size()) source.prefetch_successors(order[at + 6]);
      source.renumber(order[at], discover);
    }
    return at;
  };
  size_t reached = renumber_from(0);
  for (int32_t id : others) discover(id);
  renumber_from(reached);
  return int32_t(reached);
}

struct Numbering {
  std::vector<int32_t> new_ids;  // By old id; -1 for a state that was left out
  int32_t reached;               // How many states the start reaches. They come first.
};

inline void prefetch_successors_in(const FstView& fst, int32_t id) {
  for (const Arc& arc : fst.state(id)) fst.prefetch(arc.next);
}

// A source for `number_states` that copies each state as it is renumbered. A `View` is like an `FstView`.
template <class View>
struct ViewLayout {
  State state(int32_t id) const { return fst.state(id); }
  void prefetch(int32_t id) const { fst.prefetch(id); }
  void prefetch_successors(int32_t id) const { prefetch_successors_in(fst, id); }
  int32_t new_id(int32_t id) const { return new_ids[id]; }
  void set_new_id(int32_t id, int32_t new_id) { new_ids[id] = new_id; }

  template <class Discover>
  void renumber(int32_t id, Discover discover) {
    size_t first = out.arcs.size();
    const State state = fst.state(id);
    for (Arc arc : state)
      if (arc.weight < INFINITY) out.arcs.push_back(arc);
    sort_for_search(out.arcs.begin() + first, out.arcs.end());
    for (Arc* arc = out.arcs.begin() + first; arc != out.arcs.end(); ++arc) arc->next = discover(arc->next);
    out.finish_state(state.final);
  }

  View& fst;
  FstBuilder& out;
  std::vector<int32_t> new_ids = std::vector<int32_t>(fst.num_states, -1);
};

template <class View, class Check>
Numbering lay_out_view(View& fst, const std::vector<int32_t>& others, Layout layout, Check check, FstBuilder& out) {
  ViewLayout<View> source{fst, out};
  int32_t reached = number_states(source, fst.start, others, layout, check);
  return {std::move(source.new_ids), reached};
}

inline void lay_out(const FstView& fst, Layout layout, FstBuilder& out) {
  lay_out_view(
      fst, {}, layout, [] {}, out);
}

// For each state, where its epsilon arcs and its emitting arcs begin; one last entry closes the list.
inline void index_arcs(const FstView& fst, uint32_t* index) {
  for (int32_t id = 0; id < fst.num_states; ++id) {
    uint32_t at = *index++ = fst.offsets[id];
    while (at < fst.offsets[id + 1] && fst.arcs[at].ilabel == 0) ++at;
    *index++ = at;
  }
  *index = fst.offsets[fst.num_states];
}

}  // namespace lvwfst
