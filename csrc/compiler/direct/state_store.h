// States that many threads add at once. Equal states get one id, so a graph built from its leaves up is minimal
// (Huang, Acero and Hon, 13.1.4).
//
// A state lies in whole cells of 8 bytes, and its id is the number of the first. It starts with a note, for which each
// pass has its own use, and goes on as a `PackedState`.
#pragma once

#include <deque>
#include <memory>
#include <mutex>
#include <vector>

#include "compiler/direct/packed_state.h"
#include "compiler/direct/workers.h"
#include "base/id_map.h"
#include "base/large_memory.h"

namespace lvwfst {

class StateStore {
  struct Block;
  struct Shard;

 public:
  // With `wide_notes`, a note has 64 bits and not 32.
  explicit StateStore(bool wide_notes) : note_words_(1 + wide_notes) {}

  // Each thread adds states through its own writer.
  class alignas(64) Writer {
   public:
    explicit Writer(StateStore& store) : store_(store) {}

    // One hash table for all would miss the cache at every look-up. But a state's newest child is mostly still in it.
    // So that child's note names its first parent, and later ones go into a table for the child's neighbourhood.
    int32_t intern(State state) {
      const PackedState packed = PackedState::of(state, words_);
      if (!state.size) return intern_by_hash(state, packed, store_.childless_);
      int32_t child = 0;
      for (const Arc& arc : state) child = std::max(child, arc.next);
      uint32_t *note = store_.cell(child), parent = __atomic_load_n(note, __ATOMIC_ACQUIRE);
      if (!parent) {
        const int32_t id = append(packed);
        if (__atomic_compare_exchange_n(note, &parent, id, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE))
          return counted(id, state);
      }
      return store_.packed(parent) == packed ? int32_t(parent) : intern_by_hash(state, packed, store_.shard_of(child));
    }

    // A state on a cycle needs its id before its arcs are known.
    int32_t reserve() {
      uint32_t link[] = {1 << PackedState::kFlagBits | PackedState::kIsLink, 0};
      return counted(append(PackedState(link)), {});
    }

    void define(int32_t id, State state) {
      store_.cell(id)[store_.note_words_ + 1] = append(PackedState::of(state, words_));
      arcs += state.size;
    }

    size_t states = 0, arcs = 0;

   private:
    int32_t counted(int32_t id, State state) { return ++states, arcs += state.size, id; }

    int32_t intern_by_hash(State state, const PackedState& packed, Shard& shard) {
      uint64_t hash = 0;
      for (size_t at = 0; at < packed.size(); ++at) hash = (hash ^ packed.words()[at]) * 0x9E3779B97F4A7C15u;
      hash = scramble(hash);
      std::lock_guard<SpinLock> guard(shard.lock);
      size_t mask = shard.entries.size() - 1, at = hash & mask;
      for (; shard.entries[at].id >= 0; at = (at + 1) & mask)
        if (shard.entries[at].hash == uint32_t(hash) && store_.packed(shard.entries[at].id) == packed)
          return shard.entries[at].id;
      int32_t id = append(packed);
      shard.entries[at] = {uint32_t(hash), id};
      if (++shard.size * 10 > shard.entries.size() * 8) shard.grow();
      return counted(id, state);
    }

    int32_t append(const PackedState& state) {
      const size_t cells = store_.cells_of(state);
      if (!block_ || block_->used + cells > block_->capacity) block_ = &store_.add_block(cells);
      const int32_t id = int32_t(block_->first + std::exchange(block_->used, block_->used + cells));
      std::copy_n(state.words(), state.size(), store_.cell(id) + store_.note_words_);
      return id;
    }

    StateStore& store_;
    Block* block_ = nullptr;
    Buffer<uint32_t> words_;
  };

  PackedState state(int32_t id) const { return packed(true_id(id)); }
  void prefetch(int32_t id) const { __builtin_prefetch(cell(id)); }
  void prefetch_parent(int32_t id) const {
    if (uint32_t parent = __atomic_load_n(cell(id), __ATOMIC_ACQUIRE))
      prefetch(parent), __builtin_prefetch(cell(parent) + 16);
  }
  bool is_reserved(int32_t id) const { return cell(id)[note_words_] & PackedState::kIsLink; }
  // Where a reserved state's arcs are.
  int32_t true_id(int32_t id) const { return is_reserved(id) ? int32_t(cell(id)[note_words_ + 1]) : id; }

  // Frees what only `intern` needs. The notes are then free for the next pass. Each still holds an id or 0.
  void seal() { shards_.clear(); }
  uint32_t& note(int32_t id) const { return *cell(id); }
  // For threads. A wide note's second word is 0 at first.
  struct alignas(8) WideNote {
    uint32_t first, second;
  };
  WideNote wide_note(int32_t id) const { return same_bits<WideNote>(__atomic_load_n(wide(id), __ATOMIC_ACQUIRE)); }
  void set_wide_note(int32_t id, WideNote note) const {
    __atomic_store_n(wide(id), same_bits<uint64_t>(note), __ATOMIC_RELEASE);
  }

  struct Noted {
    uint32_t note;
    PackedState state;
  };

  // Passes take(states) those whose note is_due(note), a block at a time, and gives back their memory. The others move,
  // so no id is valid afterwards.
  template <class IsDue, class Take>
  void drain(IsDue is_due, Take take) {
    std::vector<Noted> due;
    Buffer<uint32_t*> staying;
    for (Block& block : blocks_) {
      uint32_t *const first = static_cast<uint32_t*>(block.memory.data()), *kept = first;
      due.clear(), staying.resize(0);
      for (uint32_t* at = first; at != first + 2 * block.used; at += 2 * cells_of(PackedState(at + note_words_))) {
        if (at[note_words_] & PackedState::kIsLink) continue;
        if (is_due(*at))
          due.push_back({*at, PackedState(at + note_words_)});
        else
          staying.push_back(at);
      }
      take(due);
      for (uint32_t* at : staying)
        for (uint32_t* end = at + 2 * cells_of(PackedState(at + note_words_)); at != end;) *kept++ = *at++;
      block.used = size_t(kept - first) / 2;
      block.memory.shrink(block.used * kCellBytes);
    }
  }

 private:
  static constexpr int kChunkBits = 18, kShardBits = 12;  // Of a cell's number
  static constexpr size_t kCellBytes = 8, kChunkCells = size_t(1) << kChunkBits;
  static constexpr size_t kMaxChunks = (size_t(1) << 31) / kChunkCells;

  // One writer's chunk, or several in a row for a large state. Sizes are in cells.
  struct alignas(64) Block {
    LargeMemory memory;
    size_t first, capacity, used;
  };

  struct alignas(64) Shard {
    struct Entry {
      uint32_t hash = 0;
      int32_t id = -1;
    };

    void grow() {
      std::vector<Entry> old(entries.size() * 2);
      old.swap(entries);
      for (const Entry& entry : old) {
        if (entry.id < 0) continue;
        size_t at = entry.hash & (entries.size() - 1);
        while (entries[at].id >= 0) at = (at + 1) & (entries.size() - 1);
        entries[at] = entry;
      }
    }

    SpinLock lock;
    size_t size = 0;
    std::vector<Entry> entries = std::vector<Entry>(16);
  };

  uint32_t* cell(int32_t id) const { return chunks_[id >> kChunkBits] + 2 * (id & (kChunkCells - 1)); }
  Shard& shard_of(int32_t id) const { return shards_[id >> kChunkBits][(id & (kChunkCells - 1)) >> kShardBits]; }
  uint64_t* wide(int32_t id) const { return reinterpret_cast<uint64_t*>(cell(id)); }
  PackedState packed(int32_t id) const { return PackedState(cell(id) + note_words_); }
  size_t cells_of(const PackedState& state) const { return (note_words_ + state.size() + 1) / 2; }

  Block& add_block(size_t least_cells) {
    std::lock_guard<std::mutex> guard(growing_);
    const size_t count = (least_cells + kChunkCells - 1) / kChunkCells, cells = count * kChunkCells;
    if (used_chunks_ + count > kMaxChunks) throw std::overflow_error("too many states or arcs");
    // A small graph should not pay for clearing huge pages.
    blocks_.push_back({{cells * kCellBytes, used_chunks_ > 8}, used_chunks_ * kChunkCells, cells, 0});
    for (size_t at = 0; at < count; ++at, ++used_chunks_) {
      chunks_[used_chunks_] = static_cast<uint32_t*>(blocks_.back().memory.data()) + 2 * at * kChunkCells;
      shards_[used_chunks_] = std::make_unique<Shard[]>(kChunkCells >> kShardBits);
    }
    return blocks_.back();
  }

  const size_t note_words_;
  std::vector<std::unique_ptr<Shard[]>> shards_{kMaxChunks};  // By chunk
  Shard childless_;
  std::vector<uint32_t*> chunks_ = std::vector<uint32_t*>(kMaxChunks);
  std::deque<Block> blocks_;
  size_t used_chunks_ = 1;  // No state has the id 0.
  std::mutex growing_;
};

}  // namespace lvwfst
