// Writes a chunk's tokens, words and times into the traceback, in the form that the frame loop's paths have.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "search/frame/traceback.h"
#include "search/label/text_reader.h"

namespace lvwfst {

// How a chunk was heard. Its sound is that of its tokens other than punctuation, which a model writes late.
struct Heard {
  void add(TimedToken token, double cost_so_far) {
    tokens.push_back(token);
    if (end) return;
    start = token.frame;
    cost_before = cost_after = cost_so_far;
  }

  void lengthen(int32_t new_end, double cost_so_far) {
    end = new_end;
    cost_after = cost_so_far;
  }

  std::vector<TimedToken> tokens;
  int32_t start = 0, end = 0;              // The frames of its sound; no end until there is some
  double cost_before = 0, cost_after = 0;  // The acoustic cost of the hypothesis up to those two
};

// By time: the cost of the best hypothesis. A mark's value is counted from it, as floats would not last for hours.
class BestCosts {
 public:
  void clear() { costs.assign(1, 0); }
  // Each time keeps the first cost that it is given.
  void note(int32_t time, double cost) { costs.resize(std::max(costs.size(), size_t(time) + 1), cost); }
  double at(int32_t time) { return note(time, costs.back()), costs[time]; }

  std::vector<double> costs;
};

class ChunkNotes : public Penalties {
 public:
  // No mark comes after the time `latest`.
  ChunkNotes(const TextReader& reader, Traceback& traceback, BestCosts& bests, const Heard& heard, const Text& text,
             int32_t latest)
      : Penalties(reader.penalties),
        marks_(reader.graph.inputs.marks),
        traceback_(traceback),
        bests_(bests),
        heard_(heard),
        offset_(text.offset),
        token_cost_(text.token_cost),
        latest_(latest) {}

  void start_chunk(Paths& paths) {
    for (Path& path : paths) {
      for (TimedToken token : heard_.tokens)
        path.trace = traceback_.add(path.trace, token_record(token.number), token.frame, 0);
      if (traceback_.lattice_beam != 0 && token_cost_ != 0)
        path.trace = traceback_.add(path.trace, 0, heard_.start, token_cost_);
    }
  }

  // The words of one chunk share its time by their letters.
  void start_letter(float share_before, float share_after) {
    share_before_ = share_before;
    share_after_ = share_after;
  }

  void note(const Path& from, const Arc& arc, const Crossing& crossing, float gain, Path& to) {
    Penalties::note(from, arc, crossing, gain, to);
    const int marks = arc.ilabel ? marks_[arc.ilabel] : 0;
    const bool for_lattice = traceback_.lattice_beam != 0;
    if (marks & kBegins) to.trace = add_mark(to.trace, kPause, share_before_, 0, from.cost);
    if (for_lattice && gain != 0) to.trace = traceback_.add(to.trace, 0, kBonusRecord, -gain);
    if (crossing.word || (for_lattice && crossing.weight != 0))
      to.trace = traceback_.add(to.trace, crossing.word, heard_.start, crossing.weight);
    if (marks & kEnds) to.trace = add_mark(to.trace, kEnds, share_after_, 1, to.cost);
  }

  void join(Path& held, const Path& other) { traceback_.join(held.cost, held.trace, other.cost, other.trace); }

 private:
  // It comes `least_frames` after the path's last mark, if there is room. Several words may be written at one frame.
  int32_t add_mark(int32_t trace, int marks, float share, int32_t least_frames, float cost) {
    const int32_t last = traceback_.time_of_last_mark(trace);
    const int32_t wanted = heard_.start + int32_t(std::lround(share * std::max(heard_.end - heard_.start, 0)));
    const int32_t time = std::max(std::min(std::max(wanted, last + least_frames), latest_), last);
    const double acoustic = heard_.cost_before + share * (heard_.cost_after - heard_.cost_before);
    return traceback_.add_mark(trace, 0, marks, time, float(acoustic + offset_ + cost - bests_.at(time)));
  }

  const uint8_t* marks_;
  Traceback& traceback_;
  BestCosts& bests_;
  const Heard& heard_;
  const double offset_;
  const float token_cost_;
  const int32_t latest_;
  float share_before_ = 0, share_after_ = 0;
};

}  // namespace lvwfst
