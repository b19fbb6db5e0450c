// The words of a vocabulary as steps. It finds those that start or end with a hotword.
//
// If only "father" earned a bonus, the search would part "grandfather" to get it. So the longer word earns the same,
// and the choice between the two readings stays that of the models.
#pragma once

#include <algorithm>
#include <set>
#include <vector>

#include "search/graph/steps.h"

namespace lvwfst {

class VocabularySteps {
 public:
  // The arrays are those of `LexiconArrays` in lvwfst/graph/parts.py, which has `count` pronunciations.
  VocabularySteps(const UnitSteps& units, size_t count, const int32_t* labels, const int32_t* offsets,
                  const int32_t* phones) {
    std::u32string steps;
    for (size_t row = 0; row < count; ++row) {
      steps.clear();
      for (int32_t at = offsets[row]; at < offsets[row + 1]; ++at)
        for (Step step : units.steps[phones[at]])
          if (step != kSpace) steps += step;
      // Several cuts of a word into pieces have one text.
      if (row && labels[row] == labels_.back() && words_[words_.size() - 1] == steps) continue;
      by_start_.push_back({key_of(steps.begin(), steps.end()), words_.size()});
      by_end_.push_back({key_of(steps.rbegin(), steps.rend()), words_.size()});
      if (steps.size() == 1) one_step_words_.insert(steps[0]);
      words_.add(steps);
      labels_.push_back(labels[row]);
    }
    std::sort(by_start_.begin(), by_start_.end());
    std::sort(by_end_.begin(), by_end_.end());
  }

  // The labels of the words that have other steps than this list gives them. It has every word, by its label.
  std::vector<int32_t> labels_unlike(Steps list) const {
    std::vector<int32_t> found;
    Steps listed;
    int32_t label = 0;
    for (size_t at = 0; at < words_.size(); ++at) {
      for (; label < labels_[at]; ++label) listed = take_until(list, kEndOfWord);
      if (words_[at] != listed) found.push_back(label);
    }
    return found;
  }

  // These two call visit(steps, label).
  // One more step is mostly an ending, as in "holme" and "holmes". Favouring both would undo the hotword.
  template <class Visit>
  void visit_starting_with(Steps start, Visit visit) const {
    visit_by_key(by_start_, key_of(start.begin(), start.end()), start.size(), [&](Steps word, int32_t label) {
      if (word.size() > start.size() + 1 && word.substr(0, start.size()) == start) visit(word, label);
    });
  }

  // One more step counts only if it is a word, as in "a part".
  template <class Visit>
  void visit_ending_with(Steps end, Visit visit) const {
    visit_by_key(by_end_, key_of(end.rbegin(), end.rend()), end.size(), [&](Steps word, int32_t label) {
      if (word.size() <= end.size() || word.substr(word.size() - end.size()) != end) return;
      if (word.size() > end.size() + 1 || one_step_words_.count(word[0])) visit(word, label);
    });
  }

 private:
  // A key has the low bits of a word's first steps, so words that start alike are neighbours in the order of keys.
  static constexpr size_t kKeySteps = 10, kStepBits = 6;

  struct Keyed {
    uint64_t key;
    size_t word;
    bool operator<(const Keyed& other) const { return key < other.key; }
  };

  template <class Iterator>
  static uint64_t key_of(Iterator step, Iterator end) {
    uint64_t key = 0;
    for (size_t count = 0; count < kKeySteps; ++count)
      key = key << kStepBits | (step != end ? *step++ % (1 << kStepBits) : 0);
    return key;
  }

  // Visits the words whose keys share their first `size` steps with this one.
  template <class Visit>
  void visit_by_key(const std::vector<Keyed>& ordered, uint64_t key, size_t size, Visit visit) const {
    const uint64_t end = key + (uint64_t(1) << kStepBits * (kKeySteps - std::min(size, kKeySteps)));
    auto entry = std::lower_bound(ordered.begin(), ordered.end(), Keyed{key, 0});
    for (; entry != ordered.end() && entry->key < end; ++entry) visit(words_[entry->word], labels_[entry->word]);
  }

  StepStrings words_;
  std::vector<int32_t> labels_;
  std::vector<Keyed> by_start_, by_end_;
  std::set<Step> one_step_words_;
};

}  // namespace lvwfst
