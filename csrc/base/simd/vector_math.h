// Arithmetic on the vector types `Floats` and `Ints`, which the including file defines.

inline Floats splat(float value) { return value - Floats{}; }
inline Floats least(Floats a, Floats b) { return a < b ? a : b; }
inline Floats greatest(Floats a, Floats b) { return a > b ? a : b; }

template <class Vector = Floats>
inline Vector load(const void* from) {
  Vector value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

template <class Vector>
inline void store(void* to, Vector value) {
  __builtin_memcpy(to, &value, sizeof value);
}

inline Ints lane_numbers() {
  static const int32_t numbers[kLanes] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return load<Ints>(numbers);
}

// For x <= 0: e^x = 2^n e^r with |r| <= ln(2) / 2, and six Taylor terms leave a relative error of 3e-6.
inline Floats exponential(Floats x) {
  x = greatest(x, splat(-50));  // Keeps later products clear of denormals, which are slow.
  Ints n = __builtin_convertvector(x * 1.44269504f - 0.5f, Ints);
  Floats r = multiply_add(__builtin_convertvector(n, Floats), splat(-0.693147181f), x);
  Floats sum = multiply_add(r, splat(1 / 120.f), splat(1 / 24.f));
  sum = multiply_add(multiply_add(sum, r, splat(1 / 6.f)), r, splat(0.5f));
  sum = multiply_add(multiply_add(sum, r, splat(1)), r, splat(1));
  return Floats(Ints(sum) + n * (1 << 23));
}

// For normal x > 0: x = 2^n m with m near 1, and ln m = 2 atanh((m - 1) / (m + 1)), to within 2e-6.
inline Floats logarithm(Floats x) {
  Ints n = (Ints(x) - Ints(splat(0.70710678f))) >> 23;
  Floats m = Floats(Ints(x) - n * (1 << 23));
  Floats z = (m - 1) / (m + 1), square = z * z;
  Floats series = multiply_add(multiply_add(square, splat(2 / 5.f), splat(2 / 3.f)), square, splat(2));
  return multiply_add(__builtin_convertvector(n, Floats), splat(0.693147181f), z * series);
}
