// Forward Fourier transforms in place, with one line in each vector lane. Included inside a variant's
// namespace. Exchanging real and imaginary parts before and after makes a transform the inverse one.

// One element of WIDTH lines.
template <class T> struct alignas(VECTOR_BYTES) Wave {
  using Vector = typename Simd<T>::Vector;
  Vector re, im;
  INLINE Wave operator+(const Wave& b) const { return {re + b.re, im + b.im}; }
  INLINE Wave operator-(const Wave& b) const { return {re - b.re, im - b.im}; }
  INLINE Wave operator*(T b) const { return {re * b, im * b}; }
  INLINE Wave operator*(const Wave& b) const { return {re * b.re - im * b.im, re * b.im + im * b.re}; }
  INLINE Wave times(const T* b) const { return {re * b[0] - im * b[1], re * b[1] + im * b[0]}; }
  INLINE Wave plusI(const Wave& b) const { return {re - b.im, im + b.re}; }
  INLINE Wave minusI(const Wave& b) const { return {re + b.im, im - b.re}; }
  INLINE Wave exchanged() const { return {im, re}; }
};

template <class T> INLINE void butterfly4(Wave<T>& a, Wave<T>& b, Wave<T>& c, Wave<T>& d) {
  const Wave<T> sum = a + c, difference = a - c, oddSum = b + d, oddDifference = b - d;
  a = sum + oddSum, b = difference.minusI(oddDifference), c = sum - oddSum, d = difference.plusI(oddDifference);
}

// The transform of r points, where R is r or, for a larger prime, zero.
template <class T, int R> INLINE void butterfly(Wave<T>* x, int r, const T* roots) {
  if constexpr (R == 2) {
    const Wave<T> sum = x[0] + x[1];
    x[1] = x[0] - x[1], x[0] = sum;
  } else if constexpr (R == 4) butterfly4(x[0], x[1], x[2], x[3]);
  else if constexpr (R == 8) {
    Wave<T> even[4] = {x[0], x[2], x[4], x[6]}, odd[4] = {x[1], x[3], x[5], x[7]};
    butterfly4(even[0], even[1], even[2], even[3]);
    butterfly4(odd[0], odd[1], odd[2], odd[3]);
    const T half = 0.70710678118654752440;
    const Wave<T> one = odd[1].minusI(odd[1]) * half, three = odd[3].plusI(odd[3]) * half;
    x[0] = even[0] + odd[0], x[4] = even[0] - odd[0];
    x[1] = even[1] + one, x[5] = even[1] - one;
    x[2] = even[2].minusI(odd[2]), x[6] = even[2].plusI(odd[2]);
    x[3] = even[3] - three, x[7] = even[3] + three;
  } else {
    // Cosines multiply the sums of opposite points, and sines their differences.
    Wave<T> sums[(R ? R : LARGEST_RADIX) / 2 + 1], differences[(R ? R : LARGEST_RADIX) / 2 + 1];
    const Wave<T> first = x[0];
    for (int q = 1; 2 * q < r; q++)
      sums[q] = x[q] + x[r - q], differences[q] = x[q] - x[r - q], x[0] = x[0] + sums[q];
    for (int k = 1; 2 * k < r; k++) {
      Wave<T> even = first + sums[1] * roots[2 * k], odd = differences[1] * roots[2 * k + 1];
      for (int q = 2, turn = k; 2 * q < r; q++) {
        turn += turn + k < r ? k : k - r;
        even = even + sums[q] * roots[2 * turn], odd = odd + differences[q] * roots[2 * turn + 1];
      }
      x[k] = even.plusI(odd), x[r - k] = even.minusI(odd);
    }
  }
}

// Decimation in frequency twiddles after its butterflies and leaves the spectrum scrambled.
// Decimation in time twiddles before them, and takes its input scrambled.
enum Twiddling { NONE, AFTER, BEFORE };

// One stage on `length` elements, in blocks of r·m.
template <class T, int R, Twiddling TWIDDLING>
__attribute__((noinline)) void stageOf(Wave<T>* data, Index length, int radix, Index m, const T* table) {
  const int r = R ? R : radix;
  T roots[2 * (R ? R : LARGEST_RADIX)];
  for (int q = 0; q < 2 * r; q++) roots[q] = table[q];
  if (TWIDDLING == NONE) m = 1;
  for (Wave<T>* block = data; block < data + length; block += r * m) {
    const T* twiddles = table + 2 * r;
    for (Wave<T>* at = block; at < block + m; at++, twiddles += 2 * (r - 1)) {
      Wave<T> x[R ? R : LARGEST_RADIX];
      x[0] = at[0];
      for (int q = 1; q < r; q++) x[q] = TWIDDLING == BEFORE ? at[q * m].times(twiddles + 2 * q - 2) : at[q * m];
      butterfly<T, R>(x, r, roots);
      at[0] = x[0];
      for (int q = 1; q < r; q++) at[q * m] = TWIDDLING == AFTER ? x[q].times(twiddles + 2 * q - 2) : x[q];
    }
  }
}

template <class T, Twiddling TWIDDLING> void stage(Wave<T>* data, Index length, int r, Index m, const T* table) {
  switch (r) {
    case 2: return stageOf<T, 2, TWIDDLING>(data, length, r, m, table);
    case 3: return stageOf<T, 3, TWIDDLING>(data, length, r, m, table);
    case 4: return stageOf<T, 4, TWIDDLING>(data, length, r, m, table);
    case 5: return stageOf<T, 5, TWIDDLING>(data, length, r, m, table);
    case 7: return stageOf<T, 7, TWIDDLING>(data, length, r, m, table);
    case 8: return stageOf<T, 8, TWIDDLING>(data, length, r, m, table);
    default: return stageOf<T, 0, TWIDDLING>(data, length, r, m, table);
  }
}

// Blocks are taken one by one until they fit in the first cache.
constexpr Index CACHED_BYTES = 16384;

// The stages from one with blocks of `size` on, over `length` elements.
template <class T, Twiddling TWIDDLING>
void stages(Wave<T>* data, Index length, Index size, const int32_t* radices, const T* table) {
  if (size == 1) return;
  const int r = *radices;
  const Index m = size / r;
  if (m == 1) return stage<T, NONE>(data, length, r, m, table);
  if (TWIDDLING == AFTER) stage<T, AFTER>(data, length, r, m, table);
  const Index part = length * Index(sizeof(Wave<T>)) > CACHED_BYTES && m > 16 ? m : length;
  for (Index at = 0; at < length; at += part)
    stages<T, TWIDDLING>(data + at, part, m, radices + 1, table + 2 * (r + m * (r - 1)));
  if (TWIDDLING == BEFORE) stage<T, BEFORE>(data, length, r, m, table);
}

// Bluestein's convolution, in natural order at both ends.
template <class T> __attribute__((noinline)) void chirpTransform(const FourierPlan& plan, Wave<T>* data) {
  const T *chirp = static_cast<const T*>(plan.chirp), *table = static_cast<const T*>(plan.twiddles);
  for (Index j = 0; j < plan.length; j++) data[j] = j < plan.size ? data[j].times(chirp + 2 * j) : Wave<T>{};
  stages<T, AFTER>(data, plan.length, plan.length, plan.radices, table);
  for (Index k = 0; k < plan.length; k++) data[k] = data[k].times(chirp + 2 * (plan.size + k)).exchanged();
  stages<T, BEFORE>(data, plan.length, plan.length, plan.radices, table);
  for (Index k = 0; k < plan.size; k++) data[k] = data[k].exchanged().times(chirp + 2 * k);
}

// From natural order to the plan's (AFTER), or from the plan's to natural order (BEFORE).
template <class T, Twiddling TWIDDLING> INLINE void transform(const FourierPlan& plan, Wave<T>* data) {
  if (plan.chirp) chirpTransform(plan, data);
  else stages<T, TWIDDLING>(data, plan.size, plan.size, plan.radices, static_cast<const T*>(plan.twiddles));
}
