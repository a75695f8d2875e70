// Orders a panel's rows by their effect on distant columns. Included inside a variant's namespace.

// Finds a unitary Q such that the first rows of QR are small in all but the largest columns of R,
// by Householder QR with column pivoting on a sample of the columns.
template <class T> struct Grading {
  using Vector = typename Simd<T>::Vector;
  static constexpr Index line = LINE<T>, im = LANES<T>, width = WIDTH<T>;
  static constexpr Index SAMPLES = 128, COLUMNS = SAMPLES + PANEL, STEPS = 56;

  // [sample | Q]
  alignas(64) T work[2 * PANEL * COLUMNS];
  alignas(64) T sizes[SAMPLES];

  static INLINE T* at(T* strips, Index row, Index column) {
    return strips + columnAt<T>(column, PANEL) + row * line;
  }
  INLINE T* q() { return at(work, 0, SAMPLES); }

  Grading(T* r, Index columns) {
    __builtin_memset(work, 0, sizeof work);
    for (Index i = 0; i < PANEL; i++) *at(q(), i, i) = 1;
    for (Index j = 0; j < SAMPLES; j++) {
      const T* from = at(r, 0, (2 * j + 1) * columns / (2 * SAMPLES));
      T* to = at(work, 0, j);
      for (Index i = 0; i < PANEL * line; i += im) to[i] = from[i];
    }
    measure(PANEL);
    // Pivoting by size alone would spend the whole basis on the nearest columns.
    for (Index n = 0; n < SAMPLES / 4; n++) {
      const Index j = largest();
      for (Index i = 0; i < PANEL * line; i += im) at(work, 0, j)[i] /= 100;
      sizes[j] = 0;
    }
    for (Index rows = PANEL; rows > PANEL - STEPS; rows--) {
      measure(rows);
      const Index j = largest();
      if (!(sizes[j] > T(1e-30))) break;
      reflect(rows, at(work, 0, j), __builtin_sqrt(sizes[j]));
    }
  }

  INLINE void measure(Index rows) {
    for (Index j = 0; j < SAMPLES; j += width) {
      Vector sum = {};
      const T* column = at(work, 0, j);
      for (Index i = 0; i < rows * line; i += im) sum += load(column + i) * load(column + i);
      store(sizes + j, sum);
    }
  }

  INLINE Index largest() const {
    Index best = 0;
    for (Index j = 1; j < SAMPLES; j++) best = sizes[j] > sizes[best] ? j : best;
    return best;
  }

  // Reflects the first rows of every column, so that all of x lands in the last of those rows.
  INLINE void reflect(Index rows, const T* x, T norm) {
    T re[PANEL], imaginary[PANEL];
    const Index last = rows - 1;
    for (Index i = 0; i < rows; i++) re[i] = x[i * line] / norm, imaginary[i] = x[i * line + im] / norm;
    const T lead = __builtin_sqrt(re[last] * re[last] + imaginary[last] * imaginary[last]);
    if (lead > T(1e-12)) re[last] *= 1 + 1 / lead, imaginary[last] *= 1 + 1 / lead;
    else re[last] = 1, imaginary[last] = 0;
    for (Index j = 0; j < COLUMNS; j += width) {
      T* column = at(work, 0, j);
      Vector sums[4] = {};
      for (Index i = 0; i < rows; i++) {
        const Vector a = load(column + i * line), b = load(column + i * line + im);
        sums[0] += re[i] * a, sums[1] += imaginary[i] * b, sums[2] += re[i] * b, sums[3] += imaginary[i] * a;
      }
      const Vector a = (sums[0] + sums[1]) / (1 + lead), b = (sums[2] - sums[3]) / (1 + lead);
      for (Index i = 0; i < rows; i++) {
        T* entry = column + i * line;
        store(entry, load(entry) - re[i] * a + imaginary[i] * b);
        store(entry + im, load(entry + im) - re[i] * b - imaginary[i] * a);
      }
    }
  }

  // Replaces the upper triangle of a symmetric D by QDQᵀ.
  void rotate(T* d) {
    T* half = work;
    auto transpose = [](T* to, T* from, bool all) {
      for (Index i = 0; i < PANEL; i++)
        for (Index j = 0; j < (all ? PANEL : i); j++)
          at(to, i, j)[0] = at(from, j, i)[0], at(to, i, j)[im] = at(from, j, i)[im];
    };
    auto timesQ = [&](T* to, T* from) {
      for (Index j = 0; j < PANEL; j += width)
        multiply<T, true>({{at(from, 0, j)}, {at(to, 0, j)}, 1, PANEL, SET}, q(), PANEL * line, PANEL, from);
    };
    transpose(d, d, false);
    timesQ(half, d);
    transpose(at(work, 0, PANEL), half, true);
    timesQ(d, at(work, 0, PANEL));
  }
};

// Writes the squared size of a strip's first 4, 8, … rows.
template <class T> INLINE void profileStrip(const T* strip, float* profile) {
  T sums[LANES<T>] = {};
  for (Index grade = 0; grade < GRADES; grade++) {
    for (Index i = 0; i < 2 * PANEL / GRADES; i++, strip += LANES<T>)
      for (Index l = 0; l < LANES<T>; l++) sums[l] += strip[l] * strip[l];
    T total = 0;
    for (Index l = 0; l < LANES<T>; l++) total += sums[l];
    profile[grade] = total;
  }
}

// How many of a strip's first rows are negligible.
INLINE Index negligibleRows(const float* profile, float limit) {
  int32_t grades = 0;
  _Pragma("omp simd reduction(+ : grades)") for (Index g = 0; g < GRADES; g++) grades += profile[g] <= limit;
  return grades * (PANEL / GRADES);
}

// The same in a product of two strips.
INLINE Index negligibleRows(const float* a, const float* b, float limit) {
  int32_t grades = 0;
  _Pragma("omp simd reduction(+ : grades)") for (Index g = 0; g < GRADES; g++) grades += a[g] * b[g] <= limit;
  return grades * (PANEL / GRADES);
}
