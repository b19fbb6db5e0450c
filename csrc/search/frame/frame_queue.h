// The frames that a search is about to read, as costs, with a look-ahead at which phones they favour.
#pragma once

#include <algorithm>
#include <vector>

#include "search/frame/ctc.h"
#include "search/frame/hmm_tables.h"
#include "search/frame/phone_look_ahead.h"

namespace lvwfst {

// The look-ahead cost of entering each HMM in the next frame.
struct EntryCosts {
  const EntryCells* cells;  // By input label
  const float* table;
  float base;

  float of(int32_t label) const { return std::min(table[cells[label].one], table[cells[label].other]) - base; }
};

// The search lags `window` frames behind the scores, so its result does not depend on how they are cut into blocks.
class FrameQueue {
 public:
  FrameQueue(const HmmTables& tables, const Kernels* kernels, float scale, int window, float blank_margin)
      : ctc(tables, kernels, blank_margin),
        tables_(tables),
        kernels_(*kernels),
        scale_(scale),
        depth_(std::max(window, 1)),
        looks_at_tokens_(window == 1 && tables.blank_column >= 0 && tables.num_phones == tables.columns),
        looks_at_phones_(window && !looks_at_tokens_),
        costs_(size_t(depth_) * (tables.columns + 1)),
        frames_(depth_),
        phones_(tables, kernels, depth_) {
    entering = {tables.entry_cells, looks_at_tokens_ ? costs_.data() : phones_.table(), 0};
  }

  void clear() { first_ = size_ = frames_seen = 0, skipped_cost = 0, ctc.clear(); }
  bool full() const { return size_ == depth_; }
  bool empty() const { return size_ == 0; }
  bool looks_at_tokens() const { return looks_at_tokens_; }
  bool looks_at_phones() const { return looks_at_phones_; }

  // Returns false if the frame holds NaN or has no finite best score.
  bool push(const float* scores) {
    const int place = next_place();
    float* costs = costs_at(place);
    float least = kernels_.frame_costs(scores, tables_.loop_costs, scale_, tables_.columns, costs);
    if (!(least > -1e20f && least < 1e20f)) return false;
    costs[tables_.columns] = least;
    frames_[place] = {frames_seen++, least, skipped_cost, ctc.read(costs, least), false};
    if (ctc.skips(frames_[place].blank_lead)) return skipped_cost += least, true;
    note_phones(place, least, [&](int cell) {
      float best = kInfinity;
      for (int32_t own = tables_.plain_firsts[cell]; own < tables_.plain_firsts[cell + 1]; ++own)
        best = std::min(best, costs[tables_.plain_columns[own]]);
      return best;
    });
    ++size_;
    return true;
  }

  // For a frame whose costs are computed on demand. cost_of(cell) is a rough one for a state of a plain phone.
  template <class CostOf>
  void push_deferred(float least, CostOf cost_of) {
    frames_[next_place()] = {frames_seen++, least, skipped_cost, 0, true};
    note_phones(next_place(), least, cost_of);
    ++size_;
  }

  void pop() { first_ = first_ + 1 < depth_ ? first_ + 1 : 0, --size_; }
  const float* costs() { return costs_at(first_); }
  bool is_deferred() const { return frames_[first_].is_deferred; }
  float least() const { return frames_[first_].least; }
  double skipped_before() const { return frames_[first_].skipped_before; }
  int32_t time() const { return frames_[first_].time; }

  // Judges the queued frames, for all that follows. `leading` is the best token's phone.
  void look_ahead(int32_t leading) {
    if (looks_at_phones_) phones_.update(first_, size_);
    if (looks_at_tokens_) look_at_tokens(leading);
  }

  // The look-ahead cost of a token that is inside this phone already.
  float staying(int32_t phone) const {
    return looks_at_tokens_ ? entering.table[phone] - entering.base : phones_.staying()[phone];
  }
  // No phone but the blank has a lower look-ahead cost.
  float cheapest_entry() const { return cheapest_entry_; }
  // The same for a path that leaves this HMM. A CTC token cannot follow itself, and in most frames only it is likely.
  float cheapest_entry_after(int32_t label) const {
    if (tables_.next_phones) return phones_.least_entering(tables_.next_phones[label]);
    return looks_at_tokens_ && tables_.state_columns[label] == leading_ ? cheapest_other_ : cheapest_entry_;
  }

  EntryCosts entering;
  int32_t frames_seen = 0;
  double skipped_cost = 0;
  CtcFrames ctc;

 private:
  struct Frame {
    int32_t time;
    float least;
    double skipped_before;
    float blank_lead;
    bool is_deferred;
  };

  int next_place() const { return first_ + size_ < depth_ ? first_ + size_ : first_ + size_ - depth_; }
  float* costs_at(int place) { return &costs_[size_t(place) * (tables_.columns + 1)]; }

  template <class CostOf>
  void note_phones(int place, float least, CostOf cost_of) {
    for (int state = 0, cell = 0; looks_at_phones_ && state < tables_.phone_states; ++state) {
      float* costs = phones_.costs(place, state);
      for (int phone = 0; phone < tables_.num_phones; ++phone) costs[phone] = cost_of(cell++) - least;
    }
  }

  // For CTC tokens and one frame, the look-ahead cost is just that frame's cost, so its costs serve as the table.
  void look_at_tokens(int32_t leading) {
    entering.base = least();
    leading_ = leading;
    cheapest_entry_ = frames_[first_].blank_lead;
    cheapest_other_ = ctc.lead_over_others(costs_at(first_), least(), cheapest_entry_, leading);
  }

  const HmmTables tables_;
  const Kernels& kernels_;
  const float scale_;
  const int depth_;
  const bool looks_at_tokens_, looks_at_phones_;
  int first_ = 0, size_ = 0;
  int32_t leading_ = 0;
  float cheapest_entry_ = 0, cheapest_other_ = 0;
  std::vector<float> costs_;  // A ring. Each frame's columns are followed by their least.
  std::vector<Frame> frames_;
  PhoneLookAhead phones_;
};

}  // namespace lvwfst
