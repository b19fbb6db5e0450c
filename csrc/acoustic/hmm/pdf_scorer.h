// Scores frames by Gaussian mixtures that share no Gaussians, as Kaldi's, a tile of kLanes frames at a time.
#pragma once

#include <algorithm>
#include <vector>

#include "base/simd/kernels.h"

namespace lvwfst {

class PdfScorer {
 public:
  explicit PdfScorer(const Kernels* kernels) : kernels_(*kernels) {}

  // `features` is [frames][dimensions], with up to kLanes frames.
  void load_tile(const PdfMixtures& model, const float* features, int frames) {
    model_ = model, frames_ = frames;
    tile_.assign(model.dimensions, {});
    for (int frame = 0; frame < frames; ++frame)
      for (Lanes& dimension : tile_) dimension.values[frame] = *features++;
  }

  // Calls write(frame, log likelihood) for each frame of the tile.
  template <class Write>
  void score(int pdf, Write write) {
    size_t gaussians = model_.firsts[pdf + 1] - model_.firsts[pdf];
    if (scratch_.size() < gaussians) scratch_.resize(gaussians);
    Lanes scores;
    kernels_.score_pdf(model_, pdf, reinterpret_cast<const float*>(tile_.data()),
                       reinterpret_cast<float*>(scratch_.data()), scores.values);
    for (int frame = 0; frame < frames_; ++frame) write(frame, scores.values[frame]);
  }

  // The weighted log density of every Gaussian, until the next call.
  const Lanes* score_gaussians() {
    const int count = model_.firsts[model_.pdfs];
    scratch_.resize(count);
    kernels_.score_gaussians(model_, 0, count, reinterpret_cast<const float*>(tile_.data()),
                             reinterpret_cast<float*>(scratch_.data()));
    return scratch_.data();
  }

  // `scores` is [frames][pdfs].
  void score_all(const PdfMixtures& model, const float* features, size_t frames, float* scores) {
    for (size_t first = 0; first < frames; first += kLanes) {
      load_tile(model, features + first * model.dimensions, int(std::min<size_t>(kLanes, frames - first)));
      float* rows = scores + first * model.pdfs;
      for (int pdf = 0; pdf < model.pdfs; ++pdf)
        score(pdf, [&](int frame, float value) { rows[size_t(frame) * model.pdfs + pdf] = value; });
    }
  }

 private:
  const Kernels& kernels_;
  PdfMixtures model_{};
  int frames_ = 0;
  std::vector<Lanes> tile_, scratch_;  // By dimension, and by Gaussian
};

}  // namespace lvwfst
