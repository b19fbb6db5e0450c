// Parses the n-gram lines of an ARPA file. Headers and messages are left to the caller.
#pragma once

#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <string>
#include <string_view>
#include <vector>

namespace lvwfst {

// Numbers strings in order of first appearance.
class Vocabulary {
 public:
  int32_t id(std::string_view word) {
    size_t at = probe(word);
    if (table_[at] >= 0) return table_[at];
    table_[at] = int32_t(words.size());
    words.emplace_back(word);
    if (words.size() * 4 > table_.size()) {
      table_.assign(table_.size() * 2, -1);
      for (size_t i = 0; i < words.size(); ++i) table_[probe(words[i])] = int32_t(i);
    }
    return int32_t(words.size() - 1);
  }

  std::vector<std::string> words;

 private:
  size_t probe(std::string_view word) const {
    size_t mask = table_.size() - 1, at = std::hash<std::string_view>()(word) & mask;
    while (table_[at] >= 0 && words[table_[at]] != word) at = (at + 1) & mask;
    return at;
  }

  std::vector<int32_t> table_ = std::vector<int32_t>(1024, -1);
};

enum ArpaStop { kEndOfBlock, kHeading, kBadProbability, kTooFewWords, kBadBackoff, kTooManyFields };

class ArpaParser {
 public:
  // Reads lines of `order` words from `position`, and leaves it at the start of the line that stopped it.
  // The text must end in a line feed.
  ArpaStop parse(const char* text, size_t size, size_t& position, int order) {
    words.clear(), probabilities.clear(), backoffs.clear();
    std::vector<std::string_view> previous(order);
    std::vector<int32_t> ids(order);
    for (; position < size; position = size_t(cursor_ + 1 - text)) {
      cursor_ = text + position;
      std::string_view first = field();
      if (first.empty()) continue;
      if (first[0] == '\\') return kHeading;
      float probability, backoff;
      if (!number(first, probability)) return kBadProbability;
      bool ends_in_new_word = false;
      for (int i = 0; i < order; ++i) {
        size_t known = vocabulary.words.size();
        std::string_view word = field();
        if (word.empty()) return kTooFewWords;
        // Sorted files repeat most words from the line above.
        if (word != previous[i]) previous[i] = word, ids[i] = vocabulary.id(word);
        ends_in_new_word = vocabulary.words.size() > known;
      }
      std::string_view last = field();
      // A number that is no unigram is the back-off weight of a line that lost a word.
      if (order > 1 && ends_in_new_word && last.empty() && number(previous.back(), backoff)) return kTooFewWords;
      backoff = 0;
      if (!last.empty() && !number(last, backoff)) return kBadBackoff;
      if (!field().empty()) return kTooManyFields;
      words.insert(words.end(), ids.begin(), ids.end());
      probabilities.push_back(probability);
      backoffs.push_back(backoff);
    }
    return kEndOfBlock;
  }

  Vocabulary vocabulary;
  std::vector<int32_t> words;
  std::vector<float> probabilities, backoffs;  // log10

 private:
  std::string_view field() {
    while (*cursor_ == ' ' || *cursor_ == '\t') ++cursor_;
    const char* begin = cursor_;
    while (*cursor_ != ' ' && *cursor_ != '\t' && *cursor_ != '\n') ++cursor_;
    return {begin, size_t(cursor_ - begin)};
  }

  static bool number(std::string_view text, float& value) {
    const char *begin = text.data() + (text[0] == '+'), *end = text.data() + text.size();
    double wide = NAN;
#ifdef __cpp_lib_to_chars
    const char* stop = std::from_chars(begin, end, wide).ptr;
#else
    char* stop = nullptr;
    if (begin != end) wide = std::strtod(begin, &stop);
#endif
    value = wide < -1e30 ? -INFINITY : float(std::fmin(wide, 1e30));
    return stop == end && wide < 1e30;
  }

  const char* cursor_ = nullptr;
};

}  // namespace lvwfst
