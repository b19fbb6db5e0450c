// Writes out each string of steps that says a phrase of a list, with a space at each edge of a word.
#pragma once

#include <vector>

#include "search/graph/steps.h"
#include "search/graph/vocabulary_steps.h"

namespace lvwfst {

class PhraseStrings {
 public:
  static constexpr size_t kMostVariants = 32;  // Of one phrase

  // A phrase that brings a new word is the only way to it, so it must count as earning even with a weight of 0.
  static constexpr float kLeastBonus = 1e-5f;

  // `words` lists the words of all phrases, and phrase p has `sizes[p]` of them.
  // With a `vocabulary`, a phrase is also said with any longer word for its first or its last.
  PhraseStrings(Steps words, const double* phrase_bonuses, const int32_t* sizes, size_t count,
                const VocabularySteps* vocabulary)
      : vocabulary_(vocabulary) {
    for (Steps rest = words; vocabulary && !rest.empty();) vocabulary->prefetch(take_until(rest, kEndOfWord));
    for (size_t phrase = 0; phrase < count; ++phrase) {
      variants_.resize(sizes[phrase]);
      for (Steps& variants : variants_) variants = take_until(words, kEndOfWord);
      room_ = kMostVariants;
      add_variants();
      bonuses.resize(strings.size(), std::max<float>(phrase_bonuses[phrase], kLeastBonus));
    }
  }

  StepStrings strings;
  std::vector<float> bonuses;          // Of each string
  std::vector<int32_t> longer_labels;  // Of the longer words that were used

 private:
  // Goes on from the words that are chosen so far, with each variant of the next.
  void add_variants() {
    if (chosen_.size() == variants_.size()) return --room_, add_with_longer_words();
    for (Steps variants = variants_[chosen_.size()]; room_ && !variants.empty(); chosen_.pop_back()) {
      chosen_.push_back(take_until(variants, kNextVariant));
      add_variants();
    }
  }

  void add_with_longer_words() {
    add_chosen();
    if (!vocabulary_) return;
    auto in_place_of = [&](Steps& word) {
      return [this, &word](Steps longer, int32_t label) {
        std::swap(word, longer);
        add_chosen();
        std::swap(word, longer);
        longer_labels.push_back(label);
      };
    };
    if (is_guarded(chosen_.front())) vocabulary_->visit_ending_with(chosen_.front(), in_place_of(chosen_.front()));
    if (is_guarded(chosen_.back())) vocabulary_->visit_starting_with(chosen_.back(), in_place_of(chosen_.back()));
  }

  // Hundreds of words start with "a" or "for", and many phrases end so. In text, the need to hear an edge must do.
  bool is_guarded(Steps word) const { return !vocabulary_->are_text || chosen_.size() == 1 || word.size() > 3; }

  // Where a spaced script gives way to an unspaced one, a path may have a space or, inside pieces of bytes, none.
  void add_chosen() {
    if (add_string(false)) add_string(true);
  }

  // Returns whether it has such a place. A letter without spaces needs no space before it, and is an edge itself.
  bool add_string(bool parts_scripts) {
    bool mixes_scripts = false;
    text_ = kSpace;
    auto add = [&](Step step) {
      if (step == kBeforeUnspaced) {
        if (!text_.empty() && text_.back() == kSpace) text_.pop_back();
        if (text_.empty() || text_.back() == kAfterUnspaced) return;
        mixes_scripts = true;
        if (parts_scripts) text_ += kSpace;
      } else if (step != kSpace || text_.empty() || is_sound(text_.back())) {
        text_ += step;
      }
    };
    for (Steps word : chosen_) {
      for (Step step : word) add(step);
      add(kSpace);
    }
    strings.add(text_);
    return mixes_scripts;
  }

  const VocabularySteps* const vocabulary_;
  std::vector<Steps> variants_;  // Of each word of the phrase
  std::vector<Steps> chosen_;    // One of those for each of its first words
  size_t room_ = 0;              // For more variants of it
  std::u32string text_;
};

}  // namespace lvwfst
