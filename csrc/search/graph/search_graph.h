// All that a search may say: a network, the slots that are joined to it, its word scorers and its hotwords.
//
// It knows nothing of frames, acoustic scores or beams. A driver asks for the start, for the arcs of a state, for where
// an arc takes a path, and for final costs. Whatever the mix of scorers, slots and hotwords, `cross` is the one place
// that takes an arc. Its caches serve one thread.
#pragma once

#include <cmath>
#include <memory>

#include "search/graph/network.h"
#include "search/graph/phrase_matcher.h"
#include "search/graph/place.h"
#include "search/graph/slot_overlay.h"
#include "search/graph/word_scorers.h"

namespace lvwfst {

// An arc as one path finds it
struct Crossing {
  int32_t context;  // That of the word scorers after it
  int32_t word;     // What the path records of its output label
  float weight;     // With what the word scorers add
  Fork fork;        // The path goes on as neither, one or both of these. Each node is its next `Place::aside`.
};

class SearchGraph {
 public:
  SearchGraph(const NetworkView& network, const InputLabels& inputs, const OutputLabels& outputs)
      : network(network), inputs(inputs), outputs(outputs) {
    use_slots(nullptr);
  }

  // These two last until the next call, and take null for none. No path outlives a change.
  void use_hotwords(const PhraseMatcher* hotwords) { hotwords_ = hotwords; }
  void use_slots(SlotOverlay* owned) {
    slots_.reset(owned);
    num_states = slots_ ? slots_->num_states() : network.num_states;
    num_outputs_ = slots_ ? slots_->num_labels() : outputs.count;
  }

  Place start() { return {0, 0, scorers.start(), kBetweenWords}; }

  // They stay where they are until the slots change.
  [[gnu::always_inline]] StateArcs arcs_of(int32_t state) {
    return has_slot_arcs(state) ? arcs_with_slots(state) : network.arcs_of(state);
  }

  // `is_emitting` tells which kind of arc it is, since a damaged graph may have any input label on an epsilon arc.
  [[gnu::always_inline]] Crossing cross(Place from, const Arc& arc, bool is_emitting) {
    if (is_emitting) check_input(arc.ilabel);
    if (uint32_t(arc.next) >= num_states) report_damage("an arc has a label or state outside its table");
    Crossing crossing = {from.context, 0, arc.weight, {{from.aside, 0}, kNoPath}};
    if (is_emitting && scorers.reads_tokens()) score_token(inputs.units[arc.ilabel], crossing);
    if (arc.olabel) score_output(arc.olabel, crossing);
    if (crossing.context == kBarred)
      crossing.fork.plain = kNoPath;
    else if (hotwords_)
      crossing.fork = match_hotwords(from, is_emitting ? arc.ilabel : 0, crossing.word);
    return crossing;
  }

  float final_cost(Place place) {
    const float weight = slots_ ? slots_->final_cost(place.state) : network.finals[place.state];
    return weight == INFINITY ? weight : weight + scorers.final_cost(place.context);
  }

  // By `Place::aside`: what a path pays back of the hotwords' loans if it ends. Null without hotwords.
  const float* repayments() const { return hotwords_ ? hotwords_->repayments() : nullptr; }

  // What follows lets a driver prune and prefetch.

  // Whether hotwords can lower the cost of this emitting arc
  bool may_gain(Place from, const Arc& arc) const { return hotwords_ && hotwords_->may_gain(from.aside, arc.olabel); }
  bool has_slot_arcs(int32_t state) const { return __builtin_expect(slots_ != nullptr, 0) && slots_->covers(state); }
  bool is_in_slot(int32_t state) const { return slots_ && slots_->slot_of(state) >= 0; }

  void check_input(int32_t label) const {
    if (uint32_t(label) - 1 >= inputs.count) report_damage("an arc has a label outside its table");
  }

  [[gnu::always_inline]] void prefetch_state(int32_t state) const {
    __builtin_prefetch(network.index + 2 * size_t(state));
  }

  // The first three cache lines of its emitting arcs
  [[gnu::always_inline]] void prefetch_emitting(int32_t state) const {
    if (has_slot_arcs(state)) return;
    const Arc* first = network.arcs + network.index[2 * size_t(state) + 1];
    for (int line = 0; line < 3; ++line) __builtin_prefetch(first + 4 * line);
  }

  const NetworkView network;
  const InputLabels inputs;
  const OutputLabels outputs;
  WordScorers scorers;
  uint32_t num_states;     // With those that the slots have added so far
  bool hears_edge = true;  // Whether the model allows the edge of a word here, which a hotword needs

 private:
  [[gnu::noinline]] StateArcs arcs_with_slots(int32_t state) {
    const StateArcs arcs = slots_->arcs_of(state);
    num_states = slots_->num_states();
    return arcs;
  }

  [[gnu::always_inline]] void score_token(int32_t token, Crossing& crossing) {
    const WordStep step = step_by_token(crossing.context, token);
    crossing.context = step.context;
    crossing.weight += step.cost;
  }

  [[gnu::noinline]] WordStep step_by_token(int32_t context, int32_t token) {
    return scorers.cross(context, label_of_token(token));
  }

  [[gnu::always_inline]] void score_output(int32_t label, Crossing& crossing) {
    if (!outputs.is_backoff(label)) {
      if (uint32_t(label) >= num_outputs_) report_damage("an arc has a label or state outside its table");
      if (slots_ && slots_->opens_slot(label)) {
        label = slots_->word_of_opening(label);
      } else {
        crossing.word = label;
        // The scorers see neither the pieces of a spelled word nor the words of a slot's value.
        if (label > outputs.last_word + 1) return;
      }
    }
    if (scorers.empty()) return;
    const WordStep step = scorers.cross(crossing.context, label);
    crossing.context = step.context;
    crossing.weight += step.cost;
  }

  [[gnu::always_inline]] Fork match_hotwords(Place from, int32_t input, int32_t word) const {
    if (hotwords_->units.are_words) return hotwords_->cross_word(from.aside, word);
    if (!input) return {hotwords_->cross_epsilon(from.aside, word), kNoPath};
    if (hotwords_->is_idle(from.aside, inputs.units[input]))
      return {{hotwords_->cross_idle(word, inputs.marks[input]), 0}, kNoPath};
    return match_unit(from.state, from.aside, input, word);
  }

  [[gnu::noinline]] Fork match_unit(int32_t state, int32_t node, int32_t input, int32_t word) const {
    const int marks = inputs.marks[input];
    Fork fork = hotwords_->cross_unit(node, word, inputs.units[input], marks, hears_edge);
    // Only a bet may say a word that the LM lacks. Its label comes late, and until then a plain path would set the
    // beams.
    if (hotwords_->is_hot && !(marks & (kEnds | kPause)) && slots_ && slots_->is_in_new_word(state))
      fork.plain = kNoPath;
    if (fork.betting.node != kNoNode && inputs.next_units &&
        !hotwords_->may_go_on(fork.betting.node, inputs.next_units[input]))
      fork.betting = kNoPath;
    return fork;
  }

  std::unique_ptr<SlotOverlay> slots_;
  const PhraseMatcher* hotwords_ = nullptr;
  uint32_t num_outputs_;  // With those of the slots
};

}  // namespace lvwfst
