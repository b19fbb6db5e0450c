// All living hypotheses of the label search, by the frame at which they stand. TDT's may stand several frames ahead.
#pragma once

#include <deque>
#include <unordered_set>
#include <utility>

#include "search/label/hypotheses.h"

namespace lvwfst {

class Agenda {
 public:
  void start(Hypothesis first) {
    by_frame_.assign(1, {});
    by_frame_[0].all.push_back(std::move(first));
  }

  // Those that stand so many frames after the present one
  Hypotheses& ahead(size_t frames) {
    if (by_frame_.size() <= frames) by_frame_.resize(frames + 1);
    return by_frame_[frames];
  }

  bool has_due() { return !ahead(0).all.empty(); }
  Hypotheses take_due() { return std::exchange(ahead(0), {}); }
  void next_frame() { by_frame_.pop_front(); }

  // The least plain cost
  double least() const {
    double least = INFINITY;
    for (const Hypotheses& at_frame : by_frame_) least = std::min(least, at_frame.least());
    return least;
  }

  // Null if there is none
  const Hypothesis* best() {
    const Hypothesis* best = nullptr;
    for_each([&](const Hypothesis& one) { best = !best || one.is_better_than(*best) ? &one : best; });
    return best;
  }

  template <class Visit>
  void for_each(Visit visit) {
    for (Hypotheses& at_frame : by_frame_)
      for (Hypothesis& one : at_frame.all) visit(one);
  }

  // Once for each, though hypotheses share their paths
  template <class Visit>
  void for_each_trace(Visit visit) {
    std::unordered_set<const Walk*> seen;
    for_each([&](Hypothesis& one) {
      if (!seen.insert(one.text.before.get()).second) return;
      for (Path& path : one.text.before->paths) visit(path.trace);
    });
  }

 private:
  std::deque<Hypotheses> by_frame_;
};

}  // namespace lvwfst
