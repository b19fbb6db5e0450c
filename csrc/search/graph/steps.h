// The steps that a path takes through a hotword. lvwfst/biasing/hotword_lookup.py writes words as steps.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace lvwfst {

// A step is a byte of UTF-8, or from kFirstPhone on a phone or half of a word's label.
using Step = char32_t;
using Steps = std::u32string_view;

constexpr Step kSpace = ' ', kFirstPhone = 256;
// These two are no steps, and no UTF-8. They stand around each letter of a script without spaces.
constexpr Step kBeforeUnspaced = 0xFE, kAfterUnspaced = 0xFF;
// A list is one string, in which these follow each word and part the ways to say one.
constexpr Step kEndOfWord = '\n', kNextVariant = '\t';

inline bool is_sound(Step step) { return step != kSpace && step != kBeforeUnspaced && step != kAfterUnspaced; }

// A set of steps is 64 bits, of which some steps share one. A phone's is as in `HmmTables`.
inline uint64_t bit_of(Step step) { return uint64_t(1) << step % 64; }
constexpr uint64_t kAnyStep = ~uint64_t(0);

// Takes what comes before the first `separator` off the front of `text`.
inline Steps take_until(Steps& text, Step separator) {
  const Steps first = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(first.size() + 1, text.size()));
  return first;
}

// Many strings of steps in one block of memory
class StepStrings {
 public:
  void add(Steps steps) { steps_ += steps, offsets_.push_back(steps_.size()); }

  size_t size() const { return offsets_.size() - 1; }
  size_t total_steps() const { return steps_.size(); }
  Steps operator[](size_t at) const { return {steps_.data() + offsets_[at], offsets_[at + 1] - offsets_[at]}; }

 private:
  std::u32string steps_;
  std::vector<size_t> offsets_ = {0};
};

// What hotwords know of a graph's units: its phones, its tokens, or else its output labels.
struct UnitSteps {
  // Where a token has the edge of a word
  static constexpr uint8_t kEdgeBefore = 1, kEdgeAfter = 2;

  void add_each(Steps list) {
    while (!list.empty()) {
      const Steps unit = take_until(list, kEndOfWord);
      steps.add(unit);
      // One without steps stands at the edge of a word, and inside one with a space a phrase may start.
      first_steps.push_back(unit.empty()                       ? bit_of(kSpace)
                            : unit.find(kSpace) == Steps::npos ? bit_of(unit[0])
                                                               : kAnyStep);
      most_steps = std::max(most_steps, unit.size());
    }
  }

  // Whether a token may do so by its text, whatever its arc's marks
  bool may_end_word(int32_t unit) const { return edges[unit] & kEdgeAfter || first_steps[unit] == kAnyStep; }

  StepStrings steps;
  std::vector<uint64_t> first_steps;  // A bet that can take none of a unit's gains nothing by it.
  std::vector<uint8_t> edges;
  std::vector<int32_t> edge_columns;  // The score columns of the tokens that have one
  float edge_nats = 0;                // An edge is heard in a frame if such a token comes this near to the best.
  size_t most_steps = 0;              // Of one unit
  bool are_text = false;              // The units are tokens, and the steps their letters.
  bool are_words = false;             // They are output labels, where the graph cannot tell how a word is said.
  bool labels_lead = false;           // A label may belong to the word after its arc's phone.
};

}  // namespace lvwfst
