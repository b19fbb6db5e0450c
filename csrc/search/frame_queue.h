// The frames that a search is about to read, as costs, with a look-ahead at which phones they favour.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "search/hmm_tables.h"

namespace lvwfst {

// The search lags `window` frames behind the scores, so its result does not depend on how they are cut into blocks.
class FrameQueue {
 public:
  // A CTC frame is a sure blank if every other token costs `blank_margin` more.
  FrameQueue(const HmmTables& tables, const Kernels* kernels, float scale, int window, float blank_margin)
      : tables_(tables),
        kernels_(*kernels),
        scale_(scale),
        blank_margin_(blank_margin),
        window_(window),
        depth_(std::max(window, 1)),
        plain_size_(size_t(tables.num_phones) * tables.phone_states),
        costs_(size_t(depth_) * tables.columns),
        plain_(depth_ * plain_size_),
        frames_(depth_),
        future_(plain_size_),
        entering_(tables.num_phones + 1),
        staying_(tables.num_phones + 1) {}

  void clear() { first_ = size_ = frames_seen = 0, skipped_cost = 0, in_blank_run_ = false, best_columns.clear(); }
  bool full() const { return size_ == depth_; }
  bool empty() const { return size_ == 0; }

  // Returns false if the frame holds NaN or has no finite best score. Rough scores serve only the look-ahead.
  bool push(const float* scores, bool are_rough) {
    int place = first_ + size_ < depth_ ? first_ + size_ : first_ + size_ - depth_;
    float* costs = &costs_[size_t(place) * tables_.columns];
    float least = kernels_.frame_costs(scores, tables_.loop_costs, scale_, tables_.columns, costs);
    if (!(least > -1e20f && least < 1e20f)) return false;
    frames_[place] = {frames_seen++, least, skipped_cost, blank_lead(costs, least), are_rough};
    if (tables_.blank_column >= 0) note_best_column(costs, least);
    // A run of sure blanks costs one frame. That one must stay, or doubled letters would merge.
    bool is_blank = frames_[place].blank_lead > blank_margin_;
    if (std::exchange(in_blank_run_, is_blank) && is_blank) return skipped_cost += least, true;
    float* plain = &plain_[place * plain_size_];
    for (size_t at = 0; window_ && !looks_at_one_frame() && at < plain_size_; ++at) {
      float best = kInfinity;
      for (int32_t own = tables_.plain_firsts[at]; own < tables_.plain_firsts[at + 1]; ++own)
        best = std::min(best, costs[tables_.plain_columns[own]]);
      plain[at] = best - least;
    }
    ++size_;
    return true;
  }

  void pop() {
    first_ = first_ + 1 < depth_ ? first_ + 1 : 0, --size_;
    // After the last frame, paths still take epsilon arcs to the final states.
    cheapest_entry_ = cheapest_other_ = 0;
  }
  const float* costs() const { return &costs_[size_t(first_) * tables_.columns]; }
  bool is_rough() const { return frames_[first_].is_rough; }
  float least() const { return frames_[first_].least; }
  double skipped_before() const { return frames_[first_].skipped_before; }
  int32_t time() const { return frames_[first_].time; }

  // Phone look-ahead (Huang, Acero and Hon, 13.2.3.1): a backward Viterbi pass over a loop of the plain phones tells
  // how much worse than the best each phone would do over the queued frames. `leading` is the best token's phone.
  void look_ahead(int32_t leading) {
    if (!window_) return;
    if (looks_at_one_frame()) return look_ahead_one_frame(leading);
    const int phones = tables_.num_phones;
    float* future = future_.data();
    std::copy_n(&plain_[(first_ + size_ - 1) % depth_ * plain_size_], plain_size_, future);
    for (int ahead = size_ - 2; ahead >= 0; --ahead) {
      const float* plain = &plain_[(first_ + ahead) % depth_ * plain_size_];
      float next_phone = *std::min_element(future, future + phones);
      size_t last = plain_size_ - phones;
      for (size_t at = 0; at < last; ++at) future[at] = plain[at] + std::min(future[at], future[at + phones]);
      for (size_t at = last; at < plain_size_; ++at) future[at] = plain[at] + std::min(future[at], next_phone);
    }
    float* staying = staying_.data();
    std::copy_n(future, phones, staying);
    for (size_t row = phones; row < plain_size_; row += phones)
      for (int phone = 0; phone < phones; ++phone) staying[phone] = std::min(staying[phone], future[row + phone]);
    float best = std::min(*std::min_element(staying, staying + phones), 1e20f);
    for (int phone = 0; phone < phones; ++phone) {
      entering_[phone] = future[phone] - best;
      staying[phone] -= best;
    }
  }

  // Per phone, the look-ahead cost of a token that enters it now, and of one already inside. The last entry is always
  // 0.
  const float* entering() const { return entering_.data(); }
  const float* staying() const { return staying_.data(); }

  // No phone but the blank has a lower look-ahead cost.
  float cheapest_entry() const { return cheapest_entry_; }
  // The same for a path that has just read this column, and so cannot enter it. In most frames only it is likely.
  float cheapest_entry_after(int32_t column) const { return column == leading_ ? cheapest_other_ : cheapest_entry_; }

  int32_t frames_seen = 0;
  double skipped_cost = 0;
  std::vector<int32_t> best_columns;  // Under CTC, of each frame

 private:
  struct Frame {
    int32_t time;
    float least;
    double skipped_before;
    float blank_lead;
    bool is_rough;
  };

  // For CTC tokens and one frame, the look-ahead cost is just that frame's cost.
  bool looks_at_one_frame() const {
    return window_ == 1 && tables_.blank_column >= 0 && tables_.num_phones == tables_.columns;
  }

  void look_ahead_one_frame(int32_t leading) {
    const float *own = costs(), best = least();
    float *entering = entering_.data(), *staying = staying_.data();
    for (int token = 0, end = tables_.num_phones; token < end; ++token) entering[token] = own[token] - best;
    std::copy_n(entering, tables_.num_phones, staying);
    cheapest_other_ = cheapest_entry_ = frames_[first_].blank_lead, leading_ = leading;
    if (leading == tables_.blank_column) return;
    entering[leading] = entering[tables_.blank_column] = kInfinity;
    cheapest_other_ = kernels_.least_of(entering, tables_.num_phones);
    entering[leading] = staying[leading], entering[tables_.blank_column] = staying[tables_.blank_column];
  }

  void note_best_column(const float* costs, float least) {
    const float* blank = costs + tables_.blank_column;
    best_columns.push_back(int32_t((*blank == least ? blank : std::find(costs, costs + tables_.columns, least)) - costs));
  }

  // How much more than the blank every other token costs; 0 if the blank is not the best.
  float blank_lead(float* costs, float least) const {
    if (tables_.blank_column < 0 || costs[tables_.blank_column] != least) return 0;
    costs[tables_.blank_column] = kInfinity;
    float next = kernels_.least_of(costs, tables_.columns);
    costs[tables_.blank_column] = least;
    return next - least;
  }

  const HmmTables tables_;
  const Kernels& kernels_;
  const float scale_, blank_margin_;
  const int window_, depth_;
  const size_t plain_size_;
  int first_ = 0, size_ = 0;
  bool in_blank_run_ = false;
  int32_t leading_ = 0;
  float cheapest_entry_ = 0, cheapest_other_ = 0;
  std::vector<float> costs_, plain_;  // Rings. A frame of plain_ is [state][phone].
  std::vector<Frame> frames_;
  std::vector<float> future_, entering_, staying_;
};

}  // namespace lvwfst
