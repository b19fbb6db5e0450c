// A state as a string of 32-bit words. Most arcs have no output label and many no weight, so those are left out.
//
//   state   shape [final] arc arc ...      The shape is the number of words after it, and two flags.
//   arc     ilabel next [weight] [olabel]  Two flags beside the input label tell which follow.
#pragma once

#include <cstring>

#include "base/buffer.h"
#include "formats/fst/fst.h"

namespace lvwfst {

template <class To, class From>
To same_bits(From from) {
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

class PackedState {
 public:
  static constexpr uint32_t kIsFinal = 1, kIsLink = 2;  // A link's one word is the id of the true state.
  static constexpr int kFlagBits = 2;

  class Iterator {
   public:
    explicit Iterator(uint32_t* words) : words_(words) {}
    bool operator!=(Iterator other) const { return words_ != other.words_; }
    void operator++() { words_ += 2 + has_weight() + has_olabel(); }
    // Without a branch, which could not be predicted
    Arc operator*() const {
      uint32_t weight = words_[2 * has_weight()] * has_weight();
      uint32_t olabel = words_[(2 + has_weight()) * has_olabel()] * has_olabel();
      return {int32_t(words_[0] >> kFlagBits), int32_t(olabel), same_bits<float>(weight), int32_t(words_[1])};
    }
    void set_next(int32_t next) { words_[1] = uint32_t(next); }

   private:
    uint32_t has_weight() const { return words_[0] & 1; }
    uint32_t has_olabel() const { return words_[0] >> 1 & 1; }
    uint32_t* words_;
  };

  explicit PackedState(uint32_t* words)
      : final(words[0] & kIsFinal ? same_bits<float>(words[1]) : INFINITY), words_(words) {}

  // The result lies in `buffer`.
  static PackedState of(State state, Buffer<uint32_t>& buffer) {
    if (state.size >= 1u << (30 - kFlagBits)) throw std::overflow_error("too many states or arcs");
    buffer.resize(2 + 4 * size_t(state.size));
    const uint32_t is_final = state.final != INFINITY;
    buffer[1] = same_bits<uint32_t>(state.final);
    uint32_t* at = buffer.data() + 1 + is_final;
    for (const Arc& arc : state) {
      const uint32_t weight = same_bits<uint32_t>(arc.weight), has_weight = weight != 0, has_olabel = arc.olabel != 0;
      at[0] = uint32_t(arc.ilabel) << kFlagBits | has_olabel << 1 | has_weight, at[1] = uint32_t(arc.next);
      at[2] = weight, at[2 + has_weight] = uint32_t(arc.olabel);
      at += 2 + has_weight + has_olabel;
    }
    buffer[0] = uint32_t(at - buffer.data() - 1) << kFlagBits | is_final * kIsFinal;
    return PackedState(buffer.data());
  }

  Iterator begin() const { return Iterator(words_ + 1 + (words_[0] & kIsFinal)); }
  Iterator end() const { return Iterator(words_ + size()); }
  const uint32_t* words() const { return words_; }
  size_t size() const { return 1 + (words_[0] >> kFlagBits); }  // In words

  bool operator==(const PackedState& other) const {
    // The shapes come first, so neither is read beyond its end. Most states are too short to repay calling memcmp.
    for (size_t at = 0, end = size(); at < end; ++at)
      if (words_[at] != other.words_[at]) return false;
    return true;
  }

  const float final;

 private:
  uint32_t* words_;
};

}  // namespace lvwfst
