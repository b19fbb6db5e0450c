// The words of a vocabulary as steps. It finds those that start or end with a hotword.
//
// If only "father" earned a bonus, the search would part "grandfather" to get it. So the longer word earns the same,
// and the choice between the two readings stays that of the models.
#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "base/id_map.h"
#include "search/graph/steps.h"

namespace lvwfst {

// Finds the words that go on for `more` steps after a start, among a few that only share the low bits of its steps.
class PrefixIndex {
 public:
  PrefixIndex(size_t most_words, size_t more) : more_(more), bits_(kBitsForWord * most_words / 64 + 1) {}

  template <class Iterator>
  void add(Iterator first, Iterator end, int32_t word) {
    const Entry entry = {key_of(first, end), word, uint32_t(end - first)};
    entries_.push_back(entry);
    set(hash_of_whole(entry.key));
    for (size_t size = 1; size + more_ <= entry.size && size <= kKeySteps; ++size) set(hash_of_start(entry.key, size));
  }

  // After the last word
  void sort() { std::sort(entries_.begin(), entries_.end()); }

  template <class Iterator>
  [[gnu::always_inline]] void prefetch(Iterator first, Iterator end) const {
    __builtin_prefetch(&bits_[place_of(hash_of_start(key_of(first, end), end - first))]);
  }

  // With `rest_is_word` it leaves out most of those that do not go on with another word.
  template <class Iterator, class Visit>
  void visit_words(Iterator first, Iterator end, bool rest_is_word, Visit visit) const {
    const uint64_t key = key_of(first, end);
    const size_t size = end - first;
    if (!is_set(hash_of_start(key, size))) return;
    auto entry = std::lower_bound(entries_.begin(), entries_.end(), Entry{key, 0, 0});
    for (; entry != entries_.end() && start_of(entry->key, size) == start_of(key, size); ++entry) {
      if (entry->size < size + more_) continue;
      if (rest_is_word && entry->size <= kKeySteps && !is_set(hash_of_whole(entry->key << kStepBits * size))) continue;
      visit(entry->word);
    }
  }

 private:
  static constexpr size_t kStepBits = 5, kKeySteps = 12, kBitsForWord = 32;

  struct Entry {
    uint64_t key;  // The low bits of its first steps
    int32_t word;
    uint32_t size;
    bool operator<(const Entry& other) const { return key < other.key; }
  };

  template <class Iterator>
  static uint64_t key_of(Iterator step, Iterator end) {
    uint64_t key = 0;
    for (size_t count = 0; count < kKeySteps; ++count)
      key = key << kStepBits | (step != end ? *step++ % (1 << kStepBits) : 0);
    return key;
  }

  static uint64_t start_of(uint64_t key, size_t size) {
    return key >> kStepBits * (kKeySteps - std::min(size, kKeySteps));
  }
  static uint64_t hash_of_start(uint64_t key, size_t size) { return scramble(start_of(key, size)); }
  static uint64_t hash_of_whole(uint64_t key) { return scramble(~key << (64 - kStepBits * kKeySteps)); }

  size_t place_of(uint64_t hash) const { return (hash >> 32) * bits_.size() >> 32; }
  void set(uint64_t hash) { bits_[place_of(hash)] |= uint64_t(1) << hash % 64; }
  bool is_set(uint64_t hash) const { return bits_[place_of(hash)] >> hash % 64 & 1; }

  const size_t more_;
  std::vector<Entry> entries_;
  // By the hash of a start, or of a whole word. It spares most hotwords the cache misses of a search.
  std::vector<uint64_t> bits_;
};

class VocabularySteps {
 public:
  // The arrays are those of `LexiconArrays` in lvwfst/graph/parts.py, which has `count` pronunciations.
  VocabularySteps(const UnitSteps& units, size_t count, const int32_t* labels, const int32_t* offsets,
                  const int32_t* phones)
      : are_text(units.are_text), by_start_(count, 2), by_end_(count, 1) {
    std::u32string steps;
    for (size_t row = 0; row < count; ++row) {
      steps.clear();
      for (int32_t at = offsets[row]; at < offsets[row + 1]; ++at)
        for (Step step : units.steps[phones[at]])
          if (step != kSpace) steps += step;
      // Several cuts of a word into pieces have one text.
      if (row && labels[row] == labels_.back() && words_[words_.size() - 1] == steps) continue;
      by_start_.add(steps.begin(), steps.end(), int32_t(words_.size()));
      by_end_.add(steps.rbegin(), steps.rend(), int32_t(words_.size()));
      hashes_.add(std::hash<Steps>()(steps), 0);
      words_.add(steps);
      labels_.push_back(labels[row]);
    }
    by_start_.sort();
    by_end_.sort();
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

  // For the next two, which otherwise spend most of their time waiting for memory
  [[gnu::always_inline]] void prefetch(Steps word) const {
    by_start_.prefetch(word.begin(), word.end());
    by_end_.prefetch(word.rbegin(), word.rend());
  }

  // These two call visit(steps, label).
  // One more step is mostly an ending, as in "holme" and "holmes". Favouring both would undo the hotword.
  template <class Visit>
  void visit_starting_with(Steps start, Visit visit) const {
    by_start_.visit_words(start.begin(), start.end(), are_text, [&](int32_t at) {
      const Steps word = words_[at];
      if (word.substr(0, start.size()) == start && may_stand_alone(word.substr(start.size()))) visit(word, labels_[at]);
    });
  }

  template <class Visit>
  void visit_ending_with(Steps end, Visit visit) const {
    by_end_.visit_words(end.rbegin(), end.rend(), are_text, [&](int32_t at) {
      const Steps word = words_[at];
      if (word.substr(word.size() - end.size()) != end) return;
      if (may_stand_alone(word.substr(0, word.size() - end.size()))) visit(word, labels_[at]);
    });
  }

  const bool are_text;

 private:
  bool has(Steps word) const { return hashes_.find(std::hash<Steps>()(word)) >= 0; }

  // Of what is left of a longer word. Any few phones make up some words. Text is parted only where the model hears an
  // edge, which it does between two words.
  bool may_stand_alone(Steps rest) const { return (!are_text && rest.size() > 1) || has(rest); }

  StepStrings words_;
  std::vector<int32_t> labels_;
  PrefixIndex by_start_, by_end_;
  IdMap hashes_;  // Of the words
};

}  // namespace lvwfst
