// Kaldi's silence has backward arcs, so its paths cannot be listed as those of other phones are. This pass finds each
// copy of such an HMM in a graph, and makes its states up to the last one a single arc with a new label.
//
// The costs are measured in the graph, since its scales are unknown and its weights have been pushed. A copy that
// differs in shape is left as it is, so the graph always keeps its paths and their costs.
#pragma once

#include <cmath>
#include <map>
#include <vector>

#include "formats/fst/fst.h"

namespace lvwfst {

// What an input label stands for. A "tangle" is the states of an HMM before its last, if each leads to the next, none
// leads back to the first, and only the last leaves the HMM.
struct TangleLabel {
  int32_t size;            // The states of the label's own tangle, or 0 if it is in none
  int32_t source, target;  // States of the HMM
  int32_t owner;           // The transition state
  int32_t fan_out;         // How many transitions that has to other states
  int32_t has_loop;        // And whether it has a self-loop
};

class TangleFolding {
 public:
  // For each new label, [width][width + 1][label, cost in units of kResolution], by source and target
  std::vector<int32_t> tables;
  static constexpr float kResolution = 1.f / 4096;

  // `arcs` are those of `fst`, and are changed in place. The arcs that are no longer needed get infinite weights.
  // New labels start at `count`, and `width` is the most states of a tangle.
  void run(const FstView& fst, Arc* arcs, const TangleLabel* labels, int32_t count, int32_t width) {
    fst_ = fst, labels_ = labels;
    count_ = count, width_ = width;
    for (int32_t id = 0; id < fst.num_states; ++id)
      for (uint32_t at = fst.offsets[id]; at < fst.offsets[id + 1]; ++at)
        if (is_from(arcs[at], 0) && labels[arcs[at].ilabel].target == 1 && measure(id, arcs[at])) fold(arcs, at);
  }

 private:
  // Where a transition has led once its self-loop is behind it
  struct Arrival {
    int32_t state = -1;
    float weight = 0;
    const Arc* loop = nullptr;
  };

  bool is_from(const Arc& arc, int state) const {
    return arc.ilabel < count_ && labels_[arc.ilabel].size && labels_[arc.ilabel].source == state &&
           labels_[arc.ilabel].target != state && arc.weight < INFINITY;
  }

  // In a reordered graph, a state with other sources too is reached through one that has just the loop and an epsilon.
  Arrival follow(const Arc& arc) const {
    State state = fst_.state(arc.next);
    Arrival arrival{arc.next, arc.weight, nullptr};
    const Arc* other = nullptr;
    for (const Arc& own : state) {
      bool is_loop = own.next == arc.next && own.ilabel && own.ilabel < count_ && !own.olabel &&
                     labels_[own.ilabel].owner == labels_[arc.ilabel].owner;
      (is_loop && !arrival.loop ? arrival.loop : other) = &own;
    }
    if (state.final < INFINITY || !other || bool(arrival.loop) != labels_[arc.ilabel].has_loop) return {};
    if (state.size > 1u + bool(arrival.loop) || other->ilabel || other->olabel) return arrival;
    for (const Arc& own : fst_.state(other->next))
      if (own.next == other->next) return {};
    return {other->next, arc.weight + other->weight, arrival.loop};
  }

  bool note(int source, int target, int32_t label, float cost) {
    int32_t* cell = &table_[2 * (source * (width_ + 1) + target)];
    int32_t units = std::fabs(cost) < 1e5f ? int32_t(std::lround(cost / kResolution)) : 0;
    if (!(std::fabs(cost) < 1e5f) || (cell[0] && (source != target || cell[0] != label || cell[1] != units)))
      return false;
    return cell[0] = label, cell[1] = units, true;
  }

  // Costs are taken relative to the path through every state, whose own is on the new arc.
  bool note_transition(const Arc& arc, int source) {
    int target = labels_[arc.ilabel].target;
    Arrival arrival = follow(arc);
    if (target > size_ || arrival.state < 0 || arrival.state != nodes_[target]) return false;
    return (!arrival.loop || note(source, source, arrival.loop->ilabel, arrival.loop->weight)) &&
           note(source, target, arc.ilabel, potentials_[source] + arrival.weight - potentials_[target]);
  }

  bool walk_every_state(const Arc& first) {
    nodes_.assign(size_ + 1, -1), potentials_.assign(size_ + 1, 0);
    const Arc* step = &first;
    for (int state = 1; step; ++state) {
      Arrival arrival = follow(*step);
      if (arrival.state < 0 || fst_.finals[arrival.state] < INFINITY) return false;
      nodes_[state] = arrival.state, potentials_[state] = potentials_[state - 1] + arrival.weight;
      // The last state must have no loop of the tangle's, as the new arc leads to it.
      if (state == size_) return arrival.state != step->next || !arrival.loop;
      step = nullptr;
      for (const Arc& arc : fst_.state(arrival.state))
        if (is_from(arc, state) && labels_[arc.ilabel].target == state + 1) step = &arc;
    }
    return false;
  }

  bool measure(int32_t origin, const Arc& first) {
    size_ = labels_[first.ilabel].size;
    table_.assign(2 * width_ * (width_ + 1), 0), entries_.clear();
    if (!walk_every_state(first)) return false;
    for (int state = 1; state < size_; ++state) {
      int32_t found = 0, owner = -1, wanted = 0;
      for (const Arc& arc : fst_.state(nodes_[state])) {
        bool is_noted_loop =
            arc.next == nodes_[state] && state == 1 && nodes_[1] == first.next && &arc == follow(first).loop;
        if (is_noted_loop) continue;
        if (!is_from(arc, state) || arc.olabel || !note_transition(arc, state)) return false;
        if (found++ && owner != labels_[arc.ilabel].owner) return false;
        owner = labels_[arc.ilabel].owner, wanted = labels_[arc.ilabel].fan_out;
      }
      if (found != wanted) return false;
    }
    for (const Arc& arc : fst_.state(origin)) {
      if (!is_from(arc, 0) || labels_[arc.ilabel].owner != labels_[first.ilabel].owner) continue;
      bool is_rival = labels_[arc.ilabel].target == 1 && &arc != &first;
      if (!is_rival && arc.olabel == first.olabel && note_transition(arc, 0)) entries_.push_back(&arc);
    }
    return int32_t(entries_.size()) == labels_[first.ilabel].fan_out;
  }

  void fold(Arc* arcs, uint32_t first) {
    auto [found, is_new] = new_labels_.try_emplace(table_, count_ + int32_t(new_labels_.size()));
    if (is_new) tables.insert(tables.end(), table_.begin(), table_.end());
    for (const Arc* entry : entries_) arcs[entry - arcs].weight = INFINITY;
    arcs[first] = {found->second, arcs[first].olabel, potentials_[size_], nodes_[size_]};
  }

  FstView fst_{};
  const TangleLabel* labels_ = nullptr;
  int32_t count_ = 0, width_ = 0;
  std::map<std::vector<int32_t>, int32_t> new_labels_;
  // Of the copy at hand
  int size_ = 0;
  std::vector<int32_t> nodes_, table_;  // The graph's state for each of the HMM's
  std::vector<float> potentials_;
  std::vector<const Arc*> entries_;
};

}  // namespace lvwfst
