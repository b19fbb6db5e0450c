// A frame's costs for just the pdfs that the active HMMs read. A pdf is scored for a whole tile of frames at its first
// use there: its Gaussians are then read once for all of them, and an HMM mostly stays active that long.
#pragma once

#include <utility>
#include <vector>

#include "acoustic/hmm/pdf_scorer.h"
#include "search/frame/hmm_pool.h"

namespace lvwfst {

class DemandedCosts {
 public:
  DemandedCosts(const HmmTables& tables, const Kernels* kernels, float scale)
      : scorer_(kernels), loop_costs_(tables.loop_costs), columns_(tables.columns), scale_(scale) {}

  void clear() { features_.clear(), first_waiting_ = frames_ = next_frame_ = 0, computed = 0; }

  // Queues [frames][dimensions] until the search comes to them. The model must stay the same for an utterance.
  void add_frames(const PdfMixtures& model, const float* features, size_t frames) {
    features_.erase(features_.begin(), features_.begin() + std::exchange(first_waiting_, 0));
    features_.insert(features_.end(), features, features + frames * model.dimensions);
    model_ = model;
  }

  // Call it once the pool has its entries for that frame.
  const float* next_frame(HmmPool& pool) {
    if (next_frame_ == frames_) load_tile();
    pool.visit_new_columns(next_frame_ == 0, [&](int32_t pdf) {
      if (!is_scored_[pdf]) score(pdf);
    });
    return &costs_[size_t(next_frame_++) * columns_];
  }

  int64_t computed = 0;

 private:
  void load_tile() {
    frames_ = int(std::min<size_t>(kLanes, (features_.size() - first_waiting_) / model_.dimensions)), next_frame_ = 0;
    scorer_.load_tile(model_, &features_[first_waiting_], frames_);
    first_waiting_ += size_t(frames_) * model_.dimensions;
    costs_.resize(size_t(kLanes) * columns_);
    is_scored_.assign(columns_, false);
  }

  void score(int32_t pdf) {
    float *costs = &costs_[pdf], loop = loop_costs_[pdf];
    scorer_.score(pdf, [&](int frame, float value) { costs[size_t(frame) * columns_] = (loop - value) * scale_; });
    is_scored_[pdf] = true, computed += frames_;
  }

  PdfScorer scorer_;
  const float* loop_costs_;
  const int columns_;
  const float scale_;
  PdfMixtures model_{};
  std::vector<float> features_;
  size_t first_waiting_ = 0;         // In `features_`
  int frames_ = 0, next_frame_ = 0;  // Of the tile
  std::vector<float> costs_;         // [frames of the tile][columns]
  std::vector<char> is_scored_;
};

}  // namespace lvwfst
