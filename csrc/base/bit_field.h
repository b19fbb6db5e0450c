// Unsigned numbers of up to 57 bits that lie at a fixed distance, lowest bit first.
#pragma once

#include <cstdint>
#include <cstring>

namespace lvwfst {

// Eight bytes must be readable from wherever a number starts.
struct BitField {
  const uint8_t* data;
  uint64_t first_bit, stride, width;

  [[gnu::always_inline]] void prefetch(uint64_t at) const { __builtin_prefetch(data + (first_bit + at * stride) / 8); }

  uint64_t operator[](uint64_t at) const {
    uint64_t bit = first_bit + at * stride, word;
    std::memcpy(&word, data + bit / 8, sizeof word);
    return word >> bit % 8 & ((uint64_t(1) << width) - 1);
  }
};

// Lays numbers of up to 32 bits end to end. `out` needs room for eight bytes beyond them.
inline void pack_bits(const uint32_t* values, size_t count, int width, uint8_t* out) {
  uint64_t held = 0;
  int bits = 0;
  for (size_t at = 0; at < count; ++at) {
    held |= uint64_t(values[at]) << bits, bits += width;
    std::memcpy(out, &held, sizeof held);
    out += bits / 8, held >>= bits / 8 * 8, bits %= 8;
  }
}

}  // namespace lvwfst
