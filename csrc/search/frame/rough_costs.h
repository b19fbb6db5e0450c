// The look-ahead's costs for a model that has no plain phones, and whose pdfs are scored on demand. Each pdf is merged
// into one Gaussian, and a phone's state costs as much as the best of its pdfs.
#pragma once

#include <algorithm>
#include <vector>

#include "acoustic/hmm/pdf_scorer.h"
#include "search/frame/frame_queue.h"

namespace lvwfst {

class RoughCosts {
 public:
  RoughCosts(const HmmTables& tables, const Kernels* kernels, float scale)
      : tables_(tables), scorer_(kernels), scale_(scale), cells_(size_t(tables.num_phones) * tables.phone_states) {}

  // `features` is [frames][dimensions], with up to kLanes frames.
  void score_tile(const PdfMixtures& merged, const float* features, int frames) {
    scorer_.load_tile(merged, features, frames);
    const Lanes* scores = scorer_.score_gaussians();
    least_ = filled(kInfinity);
    for (size_t cell = 0; cell < cells_.size(); ++cell) {
      Lanes best = filled(kInfinity);
      for (int32_t at = tables_.plain_firsts[cell]; at < tables_.plain_firsts[cell + 1]; ++at) {
        const int32_t pdf = tables_.plain_columns[at];
        keep_least(best, [&](int lane) { return tables_.loop_costs[pdf] - scores[pdf].values[lane]; });
      }
      cells_[cell] = best;
      keep_least(least_, [&](int lane) { return best.values[lane]; });
    }
  }

  void push(int frame, FrameQueue& queue) const {
    queue.push_deferred(least_.values[frame] * scale_, [&](int cell) { return cells_[cell].values[frame] * scale_; });
  }

 private:
  static Lanes filled(float value) {
    Lanes lanes;
    std::fill_n(lanes.values, kLanes, value);
    return lanes;
  }

  template <class ValueOf>
  static void keep_least(Lanes& least, ValueOf value_of) {
    // Unrolled, the loop would not be vectorized.
#pragma GCC unroll 1
    for (int lane = 0; lane < kLanes; ++lane) least.values[lane] = std::min(least.values[lane], value_of(lane));
  }

  const HmmTables tables_;
  PdfScorer scorer_;
  const float scale_;
  std::vector<Lanes> cells_;  // Unscaled, and a frame in each lane
  Lanes least_{};
};

}  // namespace lvwfst
