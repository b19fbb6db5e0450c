// Turns a graph with one arc per HMM into Kaldi's HCLG, which has one arc per frame and reads transition ids.
// It is "reordered": the arc of a transition leads to a state that has the self-loop of that transition's source.
#pragma once

#include <numeric>
#include <vector>

#include "formats/fst/fst.h"
#include "acoustic/hmm/transition_table.h"

namespace lvwfst {

// HMMs that end alike and lead to the same state share their last states. So the new states are made for one old state
// at a time, from the arcs into it, which needs no hash table.
class TransitionIdExpansion {
 public:
  // `endings` is [HMMs][width], below HMMs * width, and equal where two HMMs are the same from that state on.
  TransitionIdExpansion(const FstView& fst, const TransitionTable& table, const int32_t* endings, size_t hmms,
                        FstBuilder& out)
      : fst_(fst), table_(table), endings_(endings), out_(out), blocks_(hmms * table.width, {kUnreached, 0}) {}

  // Old output labels get these numbers and costs here, as a changed copy of the graph would add a sixth to the peak.
  void run(const int32_t* word_numbers, const float* word_costs) {
    find_sole_loops();
    copy_old_states(word_numbers, word_costs);
    for (int32_t next = 0, at = 0; next < fst_.num_states; ++next) {
      for (; uint32_t(at) < entry_ends_[next]; ++at) {
        if (size_t(at) + 16 < entries_.size()) __builtin_prefetch(&out_.arcs[entries_[at + 16].first_arc]);
        lead_into_hmm(entries_[at].first_arc, entries_[at].hmm, 0, next);
      }
      for (size_t due = 0; due < inner_.size(); ++due) add_inner_state(inner_[due], next);
      num_inner_ += inner_.size(), inner_.clear();
    }
  }

 private:
  static constexpr int32_t kUnreached = -1, kMixed = -2;

  struct Loop {
    int32_t row, state;
  };

  // The new arcs that stand for an old one
  struct Entry {
    uint32_t first_arc;
    int32_t hmm;
  };

  // The state after a transition of an HMM
  struct Inner {
    int32_t hmm;
    int from, to;
  };

  // The states after all transitions out of one state of an HMM, numbered in a row, on the way to the old state `next`
  struct Block {
    int32_t next, first;
  };

  // A graph state that is only ever reached out of one transition state can take over that state's self-loop, which
  // saves the decoder an epsilon arc.
  void find_sole_loops() {
    sole_loops_.assign(fst_.num_states, {kUnreached, 0});
    sole_loops_[fst_.start].row = kMixed;
    for (const Arc& arc : State{fst_.arcs, fst_.offsets[fst_.num_states], 0}) {
      Loop& sole = sole_loops_[arc.next];
      if (!arc.ilabel) sole.row = kMixed;
      for (int state = 0; sole.row != kMixed && state < table_.width; ++state) {
        int32_t row = table_.row(arc.ilabel - 1, state);
        if (!table_.id(row, table_.width)) continue;
        sole = {sole.row == kUnreached || (sole.row == row && sole.state == state) ? row : kMixed, state};
      }
    }
  }

  // Their arcs into HMMs still lead to old states. Each is listed under that state.
  void copy_old_states(const int32_t* word_numbers, const float* word_costs) {
    const uint32_t num_arcs = fst_.offsets[fst_.num_states];
    if (num_arcs > kMaxStates) throw std::overflow_error("too many arcs");
    entry_ends_.assign(size_t(fst_.num_states) + 1, 0);
    for (const Arc& arc : State{fst_.arcs, num_arcs, 0}) entry_ends_[arc.next + 1] += arc.ilabel != 0;
    std::partial_sum(entry_ends_.begin(), entry_ends_.end(), entry_ends_.begin());
    entries_.resize(entry_ends_.back());
    for (int32_t id = 0; id < fst_.num_states; ++id) {
      if (sole_loops_[id].row >= 0) add_loop(sole_loops_[id], id);
      for (Arc arc : fst_.state(id)) {
        arc.weight += word_costs[arc.olabel], arc.olabel = word_numbers[arc.olabel];
        if (!arc.ilabel) {
          out_.arcs.push_back(arc);
          continue;
        }
        entries_[entry_ends_[arc.next]++] = {uint32_t(out_.arcs.size()), arc.ilabel - 1};
        add_transitions(arc.ilabel - 1, 0, arc);
      }
      out_.finish_state(fst_.finals[id]);
    }
  }

  void add_inner_state(Inner inner, int32_t next) {
    add_loop({table_.row(inner.hmm, inner.from), inner.from}, int32_t(out_.finals.size()));
    const Arc onward{0, 0, 0, next};
    if (size_t first_arc = out_.arcs.size(); inner.to < table_.width)
      add_transitions(inner.hmm, inner.to, onward), lead_into_hmm(first_arc, inner.hmm, inner.to, next);
    else
      out_.arcs.push_back(onward);
    out_.finish_state(INFINITY);
  }

  void add_loop(Loop loop, int32_t id) {
    if (int32_t label = table_.id(loop.row, loop.state))
      out_.arcs.push_back({label, 0, table_.cost(loop.row, loop.state), id});
  }

  // A copy of `arc` for each transition out of a state
  void add_transitions(int32_t hmm, int state, const Arc& arc) {
    int32_t row = table_.row(hmm, state);
    for (int to = 0; to <= table_.width; ++to)
      if (to != state && table_.id(row, to))
        out_.arcs.push_back({table_.id(row, to), arc.olabel, arc.weight + table_.cost(row, to), arc.next});
  }

  // Leads those copies to their own states, except one that can go straight to `next`.
  void lead_into_hmm(size_t first_arc, int32_t hmm, int state, int32_t next) {
    int32_t row = table_.row(hmm, state);
    Block& block = blocks_[endings_[size_t(hmm) * table_.width + state]];
    bool is_new = block.next != next;
    if (fst_.num_states + num_inner_ + inner_.size() + table_.width >= kMaxStates)
      throw std::overflow_error("too many states");
    if (is_new) block = {next, int32_t(fst_.num_states + num_inner_ + inner_.size())};
    for (int32_t to = 0, id = block.first; to <= table_.width; ++to) {
      if (to == state || !table_.id(row, to)) continue;
      if (to == table_.width && (sole_loops_[next].row >= 0 || !table_.id(row, state))) return;
      out_.arcs[first_arc++].next = id++;
      if (is_new) inner_.push_back({hmm, state, to});
    }
  }

  const FstView fst_;
  const TransitionTable table_;
  const int32_t* endings_;
  FstBuilder& out_;
  std::vector<Loop> sole_loops_;      // By old state
  std::vector<uint32_t> entry_ends_;  // Likewise
  std::vector<Entry> entries_;
  std::vector<Block> blocks_;  // By ending: the last that was made
  std::vector<Inner> inner_;   // Of the old state at hand
  size_t num_inner_ = 0;       // Of those before it
};

inline void expand_transition_ids(const FstView& fst, const TransitionTable& table, const int32_t* endings, size_t hmms,
                                  const int32_t* word_numbers, const float* word_costs, FstBuilder& out) {
  TransitionIdExpansion(fst, table, endings, hmms, out).run(word_numbers, word_costs);
}

}  // namespace lvwfst
