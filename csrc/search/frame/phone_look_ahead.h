// Phone look-ahead (Huang, Acero and Hon, 13.2.3.1): Viterbi passes over a loop of the plain phones tell how much worse
// than the best each phone would do in the next frames. A triphone also knows the phone after it, and judging the two
// together keeps a third more of the paths out of their HMMs.
#pragma once

#include <algorithm>
#include <vector>

#include "search/frame/hmm_tables.h"
#include "search/frame/subset_minima.h"

namespace lvwfst {

// A row has whole vectors, and room for one more cell than there are phones.
inline int look_ahead_stride(int phones) { return (phones / kLanes + 1) * kLanes; }

// The table of look-ahead costs. lvwfst/search/frame/next_phones.py finds each HMM's cells in it.
//
//   row 0       each phone, whatever follows; then a cell that is always 0
//   row 1 + n   each phone, if a phone of bit n follows
class PhoneLookAhead {
 public:
  // Frames go into a ring of `depth` places.
  PhoneLookAhead(const HmmTables& tables, const Kernels* kernels, int depth)
      : kernels_(*kernels),
        phones_(tables.num_phones),
        states_(tables.phone_states),
        depth_(depth),
        stride_(look_ahead_stride(phones_)),
        next_bits_(tables.next_phones ? std::min(phones_, SubsetMinima::kBits) : 0),
        frames_(size_t(depth) * states_ * stride_),
        paths_(size_t(states_) * stride_),
        starts_(size_t(depth) * stride_),
        ends_(starts_.size()),
        table_(size_t(1 + next_bits_) * stride_),
        staying_(stride_) {}

  // Where a frame's costs of one state of every phone go, less the frame's least cost.
  float* costs(int place, int state) { return &frames_[(size_t(place) * states_ + state) * stride_]; }

  // Looks at the `size` frames from the place `first` on.
  void update(int first, int size) {
    first_ = first, size_ = size;
    pass_backward();
    for (int phone = 0; phone < phones_; ++phone) staying_[phone] = paths_[phone];
    for (int state = 1; state < states_; ++state)
      for (int phone = 0; phone < phones_; ++phone) staying_[phone] = std::min(staying_[phone], path(state)[phone]);
    const float best = std::min(kernels_.least_of(staying_.data(), phones_), 1e20f);
    for (int phone = 0; phone < phones_; ++phone) table_[phone] = paths_[phone] - best, staying_[phone] -= best;
    if (!next_bits_) return;
    subsets_.fill(table_.data(), phones_);
    pass_forward(-best);
    join_passes();
  }

  const float* table() const { return table_.data(); }
  // By phone, for a token that is inside it already
  const float* staying() const { return staying_.data(); }
  float least_entering(uint64_t phones) const { return subsets_.least(phones); }

 private:
  const float* ahead(int frame, int state) { return costs((first_ + frame) % depth_, state); }
  float* path(int state) { return &paths_[size_t(state) * stride_]; }

  // Leaves in `paths_` the cost from each state to the last frame, and in `starts_` that of starting a phone later.
  void pass_backward() {
    std::copy_n(ahead(size_ - 1, 0), paths_.size(), paths_.data());
    for (int frame = size_ - 2; frame >= 0; --frame) {
      const float next_phone = kernels_.least_of(path(0), phones_);
      if (next_bits_) fold(path(0), &starts_[size_t(frame) * stride_]);
      for (int state = 0; state + 1 < states_; ++state) step(ahead(frame, state), path(state + 1), path(state));
      const float* costs = ahead(frame, states_ - 1);
      float* last = path(states_ - 1);
      for (int phone = 0; phone < stride_; ++phone) last[phone] = costs[phone] + std::min(last[phone], next_phone);
    }
  }

  // Leaves in `ends_` the cost of starting each phone now and ending it with each frame. The last frame's row is for a
  // phone that lasts beyond it.
  void pass_forward(float start) {
    std::fill(paths_.begin(), paths_.end(), kInfinity);
    std::fill_n(path(0), stride_, start);
    for (int frame = 0; frame < size_; ++frame) {
      for (int state = std::min(frame, states_ - 1); state >= 0; --state)
        step(ahead(frame, state), path(std::max(state - 1, 0)), path(state));
      std::copy_n(path(states_ - 1), stride_, &ends_[size_t(frame) * stride_]);
    }
    float* lasting = &ends_[size_t(size_ - 1) * stride_];
    for (int state = 0; state + 1 < states_; ++state)
      for (int phone = 0; phone < stride_; ++phone) lasting[phone] = std::min(lasting[phone], path(state)[phone]);
    std::fill_n(&starts_[size_t(size_ - 1) * stride_], next_bits_, 0);
  }

  void join_passes() {
    const size_t first = size_t(std::min(states_, size_) - 1) * stride_;
    kernels_.min_plus(&starts_[first], &ends_[first], size_ - std::min(states_, size_) + 1, next_bits_, stride_,
                      &table_[stride_]);
  }

  // One frame of one state: stay in it, or come from its neighbour.
  void step(const float* costs, const float* neighbour, float* own) const {
    for (int phone = 0; phone < stride_; ++phone) own[phone] = costs[phone] + std::min(own[phone], neighbour[phone]);
  }

  void fold(const float* by_phone, float* by_bit) const {
    std::copy_n(by_phone, next_bits_, by_bit);
    for (int phone = next_bits_; phone < phones_; ++phone)
      by_bit[phone % next_bits_] = std::min(by_bit[phone % next_bits_], by_phone[phone]);
  }

  const Kernels& kernels_;
  const int phones_, states_, depth_, stride_, next_bits_;
  int first_ = 0, size_ = 0;
  std::vector<float> frames_;         // [depth][states][stride]
  std::vector<float> paths_;          // [states][stride]
  std::vector<float> starts_, ends_;  // [frames][stride]: a phone starts after the frame, or ends with it.
  std::vector<float> table_, staying_;
  SubsetMinima subsets_;  // Of the table's first row
};

}  // namespace lvwfst
