// Factors another toolkit's graph, which has one arc per frame, into one with one arc per HMM.
//
// An arc and the self-loop of the state that it leads to make a "step": one state of an HMM. A run of steps makes the
// HMM. Nothing is assumed of the weights: a loop keeps its cost, and all others are summed on the new arc. So every
// path keeps its frames, its words and its cost.
#pragma once

#include <cstring>
#include <vector>

#include "graph/new_states.h"

namespace lvwfst {

struct StepRules {
  // By input label
  const int32_t* owners;     // An arc takes in a self-loop that has the same owner.
  const uint8_t* continues;  // Whether the HMM may go on after it
  int32_t most_steps;
  // Where the labels show the ends of phones, an HMM goes on through branches, and a word may move to its start.
  // Otherwise it stops at both, since words are then timed by where their labels lie.
  bool knows_phones;
};

// A node of the prefix tree of all HMMs. Node 0 is the root.
struct StepNode {
  int32_t parent, label, loop_label;
  float loop_cost;
};

class FrameFactoring {
 public:
  std::vector<StepNode> nodes = {{0, 0, 0, 0}};
  std::vector<int32_t> last_nodes;  // By HMM

  // The graph must have no cycle of input epsilons. Throws std::overflow_error if it would grow beyond `most_arcs`.
  void run(const FstView& fst, const StepRules& rules, size_t most_arcs, FstBuilder& out) {
    fst_ = fst, rules_ = rules, most_arcs_ = most_arcs, out_ = &out;
    find_loops();
    arrivals_.low_ids.assign(2 * size_t(fst.num_states), -1);
    id_of(arrival_without_frame(fst.start));
    for (size_t id = 0; id < arrivals_.places.size(); ++id) {
      auto [state, loop_is_due] = arrivals_.places[id];
      if (loop_is_due) add_hmm(with_step({}, *loops_[state]), {state, false});
      for (const Arc& arc : fst.state(state)) {
        if (&arc == loops_[state] || arc.weight == INFINITY) continue;
        if (arc.ilabel)
          take({}, arc);
        else
          out.arcs.push_back({0, arc.olabel, arc.weight, id_of(arrival_without_frame(arc.next))});
      }
      out.finish_state(fst.finals[state]);
    }
  }

 private:
  static constexpr int kLongestEpsilonRun = 4;

  struct Arrival {
    int32_t state;
    bool loop_is_due;  // The state has a self-loop that the way here did not take in.
  };

  // An HMM as far as it has been read
  struct Way {
    int32_t node = 0, steps = 0, word = 0;
    float weight = 0;
  };

  void find_loops() {
    loops_.assign(fst_.num_states, nullptr);
    for (int32_t id = 0; id < fst_.num_states; ++id)
      for (const Arc& arc : fst_.state(id))
        if (arc.next == id && arc.ilabel && !arc.olabel && !loops_[id]) loops_[id] = &arc;
  }

  Arrival arrival_without_frame(int32_t state) const { return {state, loops_[state] != nullptr}; }

  const Arc* loop_taken_in(const Arc& arc) const {
    const Arc* loop = loops_[arc.next];
    return loop && rules_.owners[loop->ilabel] == rules_.owners[arc.ilabel] ? loop : nullptr;
  }

  static Way along(Way way, const Arc& arc) {
    return {way.node, way.steps, way.word ? way.word : arc.olabel, way.weight + arc.weight};
  }

  bool has_room_for(const Way& way, const Arc& arc) const { return !arc.olabel || (rules_.knows_phones && !way.word); }

  Way with_step(Way way, const Arc& arc) {
    const Arc none{}, *taken = loop_taken_in(arc), &loop = taken ? *taken : none;
    uint32_t cost_bits;
    std::memcpy(&cost_bits, &loop.weight, sizeof cost_bits);
    int32_t kind = loop_kinds_.find_or_add(pair_key(loop.ilabel, cost_bits), [&] { return num_loop_kinds_++; });
    int32_t step = steps_.find_or_add(pair_key(arc.ilabel, kind), [&] { return num_steps_++; });
    way.node = children_.find_or_add(pair_key(way.node, step), [&] {
      nodes.push_back({way.node, arc.ilabel, loop.ilabel, loop.weight});
      hmm_of_node_.push_back(0);
      return int32_t(nodes.size() - 1);
    });
    ++way.steps;
    return along(way, arc);
  }

  void take(Way way, const Arc& arc) {
    way = with_step(way, arc);
    Arrival arrival{arc.next, loops_[arc.next] && !loop_taken_in(arc)};
    if (rules_.continues[arc.ilabel] && way.steps < rules_.most_steps && can_pass(way, arrival, 0))
      pass(way, arc.next);
    else
      add_hmm(way, arrival);
  }

  // Whether every way on from a state can be part of the same HMM
  bool can_pass(const Way& way, Arrival arrival, int epsilons) const {
    State state = fst_.state(arrival.state);
    if (arrival.loop_is_due || state.final < INFINITY || epsilons > kLongestEpsilonRun) return false;
    if (!rules_.knows_phones && state.size > 1u + (loops_[arrival.state] != nullptr)) return false;
    for (const Arc& arc : state) {
      if (!has_room_for(way, arc)) return false;
      if (!arc.ilabel && !can_pass(along(way, arc), arrival_without_frame(arc.next), epsilons + 1)) return false;
    }
    return true;
  }

  void pass(const Way& way, int32_t state) {
    for (const Arc& arc : fst_.state(state)) {
      if (&arc == loops_[state] || arc.weight == INFINITY) continue;
      if (arc.ilabel)
        take(way, arc);
      else
        pass(along(way, arc), arc.next);
    }
  }

  // A state that was there only for its self-loop has just an epsilon arc left.
  const Arc* lone_epsilon(Arrival arrival) const {
    State state = fst_.state(arrival.state);
    const Arc* loop = loops_[arrival.state];
    if (arrival.loop_is_due || state.final < INFINITY || state.size != 1u + (loop != nullptr)) return nullptr;
    const Arc* other = state.arcs + (state.arcs == loop);
    return other->ilabel ? nullptr : other;
  }

  void add_hmm(Way way, Arrival arrival) {
    for (const Arc* arc; (arc = lone_epsilon(arrival)) && has_room_for(way, *arc);)
      way = along(way, *arc), arrival = arrival_without_frame(arc->next);
    int32_t& label = hmm_of_node_[way.node];
    if (!label) last_nodes.push_back(way.node), label = int32_t(last_nodes.size());
    if (out_->arcs.size() >= most_arcs_) throw std::overflow_error("too many arcs");
    out_->arcs.push_back({label, way.word, way.weight, id_of(arrival)});
  }

  int32_t id_of(Arrival arrival) { return arrivals_.id_of(2 * size_t(arrival.state) + arrival.loop_is_due, arrival); }

  FstView fst_{};
  StepRules rules_{};
  size_t most_arcs_ = 0;
  FstBuilder* out_ = nullptr;
  std::vector<const Arc*> loops_;  // By state: its first self-loop that writes no word
  std::vector<int32_t> hmm_of_node_ = {0};
  NewStates<Arrival> arrivals_;
  IdMap loop_kinds_, steps_, children_;
  int32_t num_loop_kinds_ = 0, num_steps_ = 0;
};

}  // namespace lvwfst
