// Senone scores for continuous, tied and semi-continuous Gaussian mixtures, a block of frames at a time.
#pragma once

#include <algorithm>
#include <cstring>
#include <numeric>
#include <vector>

#include "base/buffer.h"
#include "base/simd/kernels.h"

namespace lvwfst {

// With interpolation, every so many frames are scored in full. On dev, three took less time than two or four.
constexpr int kFullFrameStep = 3;

// The senones of one phone that share a codebook. The context-independent ones, here called plain, come first.
struct SenoneGroup {
  int32_t codebook, phone, size, plain_size;
  int32_t first_run, plain_end_run, end_run;
  int32_t weights;  // Where its weights start, in units of kLanes words
};

// Senones of a group that are neighbours in a frame's scores too.
struct SenoneRun {
  int32_t first, size;
};

struct Mixtures {
  int codebooks, streams, senones, phones, num_groups;
  int gaussians;  // Padded to kLanes
  int widths[kMaxStreams];
  const float* parameters[kMaxStreams];  // Per stream, each codebook in the layout of Kernels::shortlist
  const uint32_t* weights;               // Each group's, as in GroupWeights
  const SenoneGroup* groups;             // Sorted by codebook
  const SenoneRun* runs;
  const int32_t* stand_ins;  // For each senone, the plain phone's senone of the same state
};

// Each is in nats, and infinity turns it off.
struct ScoringBeams {
  float gaussian;       // Gaussians further below their codebook's best are left out of the sums.
  float senone;         // If a phone's plain senones are all further below the best, they stand in for its others.
  float interpolation;  // Between two full frames, a phone that is further below the best in both is interpolated.
};

class MixtureScorer {
 public:
  MixtureScorer(const Mixtures& model, const Kernels* kernels, ScoringBeams beams)
      : model_(model), kernels_(*kernels), beams_(beams) {
    beams_.gaussian = std::min(beams.gaussian, 1e20f);
    dimensions_ = std::accumulate(model.widths, model.widths + model.streams, 0);
    int largest = 0;
    for (const SenoneGroup* group = model.groups; group != model.groups + model.num_groups; ++group) {
      if (books_.empty() || books_.back().begin->codebook != group->codebook) books_.push_back({group, group, -1});
      books_.back().end = group + 1;
      if (group->plain_size && books_.back().kept < 0) books_.back().kept = kept_books_++;
      largest = std::max(largest, group->size);
    }
    scratch_.resize(std::max(8 * model.gaussians, 2 * words_of(largest)) / kLanes);
  }

  // The first and the last frame are full ones. Returns how many scores were computed from the Gaussians.
  int64_t score(const float* features, int frames, float* scores) {
    features_ = features, frames_ = frames, scores_ = scores, computed_ = 0;
    lists_.resize(size_t(beams_.senone < kInfinity ? kept_books_ + 1 : 1) * frames * model_.streams);
    phone_bests_.assign(size_t(model_.phones) * frames, -kInfinity), bests_.assign(frames, -kInfinity);
    Frames full, between;
    for (int frame = 0; frame < frames; ++frame)
      (beams_.interpolation < kInfinity && frame != full_before(frame) ? between : full).push_back(frame);
    beams_.senone < kInfinity ? score_promising(full) : score_all(full);
    score_between(between);
    return computed_;
  }

 private:
  using Frames = std::vector<int>;

  struct Book {
    const SenoneGroup *begin, *end;
    int kept;  // Codebooks with plain senones keep their shortlists between the two passes, in this place.
  };

  static int words_of(int senones) { return (senones + 2 * kLanes - 1) / (2 * kLanes) * kLanes; }
  int full_before(int frame) const { return frame + 1 == frames_ ? frame : frame - frame % kFullFrameStep; }
  int full_after(int frame) const { return std::min(full_before(frame) + kFullFrameStep, frames_ - 1); }

  void score_all(const Frames& frames) {
    for (const Book& book : books_) {
      chosen_.size = 0;
      shortlist(book, frames, 0);
      for (auto group = book.begin; group != book.end; ++group)
        for (int frame : frames) note_best(*group, frame, mix(*group, frame, 0));
    }
  }

  // The rich-get-richer strategy (Huang, Acero and Hon, Spoken Language Processing, 13.2.3.2).
  void score_promising(const Frames& frames) {
    chosen_.size = 0;
    for (const Book& book : books_) {
      if (book.kept < 0) continue;
      shortlist(book, frames, book.kept);
      for (auto group = book.begin; group != book.end; ++group)
        for (int frame : frames)
          if (group->plain_size) note_best(*group, frame, mix_plain(*group, frame, book.kept));
    }
    const int32_t kept_size = chosen_.size;
    for (const Book& book : books_) {
      auto is_promising = [&](const SenoneGroup& group, int frame) {
        return group.size > group.plain_size && is_near_best(group.phone, frame, beams_.senone);
      };
      if (book.kept < 0) chosen_.size = kept_size, shortlist(book, wanted(book, frames, is_promising), kept_books_);
      for (auto group = book.begin; group != book.end; ++group)
        for (int frame : frames)
          if (is_promising(*group, frame))
            mix(*group, frame, book.kept < 0 ? kept_books_ : book.kept), computed_ -= group->plain_size;
          else
            stand_in(*group, frame);
    }
  }

  // Scores change slowly, and their fine course matters only for the phones that may be on the best path.
  void score_between(const Frames& frames) {
    for (int frame : frames) {
      int before = full_before(frame), after = full_after(frame);
      kernels_.interpolate(row(before), row(after), float(frame - before) / (after - before), model_.senones,
                           row(frame));
    }
    auto is_promising = [&](const SenoneGroup& group, int frame) {
      return is_near_best(group.phone, full_before(frame), beams_.interpolation) ||
             is_near_best(group.phone, full_after(frame), beams_.interpolation);
    };
    for (const Book& book : books_) {
      const Frames& own = wanted(book, frames, is_promising);
      chosen_.size = 0;
      shortlist(book, own, 0);
      for (auto group = book.begin; group != book.end; ++group)
        for (int frame : own)
          if (is_promising(*group, frame)) mix(*group, frame, 0);
    }
  }

  // The frames in which any of a codebook's groups is promising.
  template <class IsPromising>
  const Frames& wanted(const Book& book, const Frames& frames, IsPromising is_promising) {
    wanted_.clear();
    for (int frame : frames)
      if (std::any_of(book.begin, book.end, [&](const SenoneGroup& group) { return is_promising(group, frame); }))
        wanted_.push_back(frame);
    return wanted_;
  }

  void note_best(const SenoneGroup& group, int frame, float score) {
    float& own = phone_bests_[size_t(group.phone) * frames_ + frame];
    own = std::max(own, score), bests_[frame] = std::max(bests_[frame], score);
  }

  bool is_near_best(int phone, int frame, float beam) const {
    return phone_bests_[size_t(phone) * frames_ + frame] >= bests_[frame] - beam;
  }

  float* row(int frame) const { return scores_ + size_t(frame) * model_.senones; }
  float* scratch() { return reinterpret_cast<float*>(scratch_.data()); }
  Shortlist* lists(int place, int frame) { return &lists_[(size_t(place) * frames_ + frame) * model_.streams]; }

  GroupWeights weights_of(const SenoneGroup& group) const {
    return {model_.weights + size_t(group.weights) * kLanes, model_.streams, model_.gaussians, words_of(group.size)};
  }

  void shortlist(const Book& book, const Frames& frames, int place) {
    size_t needed = chosen_.size + frames.size() * model_.streams * model_.gaussians + kLanes;
    gaussians_.resize(needed), densities_.resize(needed);
    chosen_.gaussians = gaussians_.data(), chosen_.densities = densities_.data();
    const GroupWeights first = weights_of(*book.begin), last = weights_of(book.end[-1]);
    Upcoming upcoming{reinterpret_cast<const char*>(first.words),
                      reinterpret_cast<const char*>(last.words + size_t(last.streams) * last.gaussians * last.stride)};
    inputs_.resize(frames.size()), frame_lists_.resize(frames.size());
    for (int stream = 0, offset = 0; stream < model_.streams; offset += model_.widths[stream++]) {
      for (size_t i = 0; i < frames.size(); ++i) {
        inputs_[i] = features_ + size_t(frames[i]) * dimensions_ + offset;
        frame_lists_[i] = lists(place, frames[i]) + stream;
      }
      int width = model_.widths[stream];
      size_t start = size_t(book.begin->codebook) * model_.gaussians * (1 + 2 * width);
      kernels_.shortlist(model_.parameters[stream] + start, model_.gaussians, width, inputs_.data(), int(frames.size()),
                         beams_.gaussian, scratch(), chosen_, frame_lists_.data(), upcoming);
    }
  }

  // Scores a group's first `size` senones, which fill its runs up to `end_run`. Returns the best of their vectors.
  float mix_first(const SenoneGroup& group, int size, int end_run, int frame, int place) {
    float best = kernels_.mix(weights_of(group), words_of(size), chosen_, lists(place, frame), scratch());
    const float* scores = scratch();
    for (const SenoneRun* run = model_.runs + group.first_run; run != model_.runs + end_run; scores += run++->size)
      std::memcpy(row(frame) + run->first, scores, run->size * sizeof(float));
    computed_ += size;
    return best;
  }

  // These two return the best score.
  float mix(const SenoneGroup& group, int frame, int place) {
    return mix_first(group, group.size, group.end_run, frame, place);
  }
  float mix_plain(const SenoneGroup& group, int frame, int place) {
    mix_first(group, group.plain_size, group.plain_end_run, frame, place);
    return *std::max_element(scratch(), scratch() + group.plain_size);
  }

  void stand_in(const SenoneGroup& group, int frame) {
    for (const SenoneRun* run = model_.runs + group.plain_end_run; run != model_.runs + group.end_run; ++run)
      kernels_.stand_in(model_.stand_ins, run->first, run->first + run->size, row(frame));
  }

  const Mixtures model_;
  const Kernels& kernels_;
  ScoringBeams beams_;
  int dimensions_ = 0, kept_books_ = 0;
  std::vector<Book> books_;

  const float* features_ = nullptr;
  float* scores_ = nullptr;
  int frames_ = 0;
  int64_t computed_ = 0;
  std::vector<float> phone_bests_, bests_;  // Of the full frames: [phones][frames], and [frames]
  Frames wanted_;
  std::vector<const float*> inputs_;
  std::vector<Shortlist*> frame_lists_;
  std::vector<Shortlist> lists_;
  Shortlists chosen_{};
  Buffer<int32_t> gaussians_;
  Buffer<float> densities_;
  std::vector<Lanes> scratch_;
};

}  // namespace lvwfst
