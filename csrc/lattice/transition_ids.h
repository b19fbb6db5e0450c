// Gives each link of a lattice the transition id of each of its frames. The search notes only where each HMM ends, as
// noting states would slow every frame. So the states are found again here, by Viterbi inside each of those segments.
#pragma once

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <vector>

#include "base/buffer.h"
#include "acoustic/hmm/transition_table.h"
#include "base/id_map.h"
#include "lattice/links.h"

namespace lvwfst {

class SegmentAligner {
 public:
  // scores[t] points to the log likelihoods of frame t.
  SegmentAligner(const TransitionTable& table, const float* const* scores, float acoustic_scale)
      : table_(table), scores_(scores), scale_(acoustic_scale) {}

  // Writes the ids of the frames from `start` to the end of the segment `last`. Returns the cost of their transitions.
  float align_link(const Segment* segments, int32_t last, int32_t start, int32_t* ids) {
    float cost = 0;
    for (; last >= 0; last = segments[last].previous) {
      const Segment& segment = segments[last];
      int32_t first = segment.previous < 0 ? start : segments[segment.previous].end;
      if (first == segment.end) continue;
      const Known& known = aligned(segment.hmm - 1, first, segment.end);
      std::copy_n(&ids_[known.first], segment.end - first, ids + (first - start));
      cost += known.cost;
    }
    return cost;
  }

 private:
  static constexpr int8_t kStayed = -1;

  struct Known {
    size_t first;  // In `ids_`
    float cost;
  };

  // Many links share a segment.
  const Known& aligned(int32_t hmm, int32_t start, int32_t end) {
    int32_t span = spans_.find_or_add(pair_key(start, end), [&] { return num_spans_++; });
    return known_[places_.find_or_add(pair_key(span, hmm), [&] {
      size_t first = ids_.size();
      ids_.resize(first + (end - start));
      forward(hmm, start, end);
      known_.push_back({first, trace_back(hmm, end - start, &ids_[first])});
      return int32_t(known_.size() - 1);
    })];
  }

  void forward(int32_t hmm, int32_t start, int32_t end) {
    const int width = table_.width;
    sources_.assign(size_t(end - start) * width, kStayed);
    costs_.assign(width, INFINITY), earlier_.resize(width);
    costs_[0] = 0;
    for (int32_t time = start + 1; time < end; ++time) {
      costs_.swap(earlier_);
      for (int state = 0; state < width; ++state) {
        int32_t row = table_.row(hmm, state);
        double heard = -scale_ * scores_[time][table_.forward_pdf(row)];
        costs_[state] = earlier_[state] + table_.cost(row, state) - scale_ * scores_[time][table_.loop_pdf(row)];
        for (int from = 0; from < width; ++from) {
          double cost = earlier_[from] + table_.cost(table_.row(hmm, from), state) + heard;
          if (from != state && cost < costs_[state])
            costs_[state] = cost, sources_[size_t(time - start) * width + state] = int8_t(from);
        }
      }
    }
  }

  // The last state and the transition out of it. A path that was cut off inside its HMM may take any.
  std::pair<int, int> best_ending(int32_t hmm) const {
    std::pair<int, int> best{0, 0};
    double least = INFINITY;
    for (int target = table_.width; target >= 0 && least == INFINITY; --target)
      for (int state = 0; state < table_.width; ++state)
        if (double cost = costs_[state] + table_.cost(table_.row(hmm, state), target); state != target && cost < least)
          least = cost, best = {state, target};
    return best;
  }

  // A stay in a state reads the id of the transition out of it first, and then its self-loops.
  float trace_back(int32_t hmm, int32_t frames, int32_t* ids) const {
    auto [state, target] = best_ending(hmm);
    float cost = 0;
    for (int32_t at = frames - 1; at >= 0; --at) {
      int32_t row = table_.row(hmm, state);
      int source = sources_[size_t(at) * table_.width + state], taken = source == kStayed && at ? state : target;
      // Only frames that no path could read lack a transition.
      for (int other = 0; !table_.id(row, taken) && other <= table_.width; ++other) taken = other;
      ids[at] = table_.id(row, taken), cost += ids[at] ? table_.cost(row, taken) : 0;
      if (source != kStayed) target = state, state = source;
    }
    return cost;
  }

  const TransitionTable table_;
  const float* const* scores_;
  const double scale_;
  IdMap spans_, places_;
  int32_t num_spans_ = 0;
  std::vector<Known> known_;
  Buffer<int32_t> ids_;
  std::vector<double> costs_, earlier_;  // By state
  std::vector<int8_t> sources_;          // [frames][states]
};

}  // namespace lvwfst
