// A growing array of plain values. Unlike std::vector it grows in place, and numpy can take over its memory.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <new>
#include <utility>

namespace lvwfst {

template <class T>
class Buffer {
 public:
  Buffer() = default;
  Buffer(const Buffer&) = delete;
  Buffer(Buffer&& other) noexcept
      : data_(std::exchange(other.data_, nullptr)),
        size_(std::exchange(other.size_, 0)),
        capacity_(std::exchange(other.capacity_, 0)) {}
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer() { std::free(data_); }

  size_t size() const { return size_; }
  T* data() const { return data_; }
  T* begin() const { return data_; }
  T* end() const { return data_ + size_; }
  T& operator[](size_t at) const { return data_[at]; }

  void push_back(const T& value) {
    if (size_ == capacity_) reserve(size_ + 1);
    data_[size_++] = value;
  }

  // New values are left unset.
  void resize(size_t size) {
    if (size > capacity_) reserve(size);
    size_ = size;
  }

  // The caller must free() the result.
  T* release() {
    size_ = capacity_ = 0;
    return std::exchange(data_, nullptr);
  }

 private:
  __attribute__((noinline)) void reserve(size_t least) {
    size_t capacity = std::max({least, capacity_ * 2, size_t(64)});
    void* grown = std::realloc(static_cast<void*>(data_), capacity * sizeof(T));
    if (!grown) throw std::bad_alloc();
    data_ = static_cast<T*>(grown), capacity_ = capacity;
  }

  T* data_ = nullptr;
  size_t size_ = 0, capacity_ = 0;
};

}  // namespace lvwfst
