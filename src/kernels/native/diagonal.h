// Factors a diagonal block. Included inside a variant's namespace.

// Replaces the n × n symmetric block D, given by its upper triangle, by an M with M D Mᵀ = I.
// Symmetric elimination is applied to D, and its row operations to M = I.
template <class T> struct Diagonal {
  using Vector = typename Simd<T>::Vector;
  static constexpr Index line = LINE<T>, im = LANES<T>, width = WIDTH<T>;
  // A pivot is kept if its squared size is this share of the largest in its row.
  static constexpr double THRESHOLD = 0.25;

  T* const m;
  const Index n;
  Index reach = 0;  // the rows still to be eliminated are those of I, from this column of M on
  alignas(64) T d[PANEL * PANEL * 2];

  INLINE Diagonal(T* block, Index n) : m(block), n(n) {
    __builtin_memcpy(d, m, stripsOf<T>(n) * n * LINE_BYTES);
    __builtin_memset(m, 0, stripsOf<T>(n) * n * LINE_BYTES);
    for (Index i = 0; i < n; i++) *at(m, i, i) = 1;
  }

  INLINE T* at(T* matrix, Index row, Index column) const {
    return matrix + columnAt<T>(column, n) + row * line;
  }
  static INLINE double size(const T* entry) {
    return double(entry[0]) * entry[0] + double(entry[im]) * entry[im];
  }

  // Adds ±(row and column j) to row and column k, which takes the place of both an exchange and a
  // 2 × 2 pivot: with the right sign, the new pivot is at least twice D(k, j).
  void strengthen(Index k, Index j) {
    T *pivot = at(d, k, k), *link = at(d, k, j), *other = at(d, j, j);
    const T re = pivot[0] + other[0], imaginary = pivot[im] + other[im];
    const T sign = double(re) * link[0] + double(imaginary) * link[im] < 0 ? -1 : 1;
    pivot[0] = re + 2 * sign * link[0], pivot[im] = imaginary + 2 * sign * link[im];
    auto add = [=](T* to, const T* from) { to[0] += sign * from[0], to[im] += sign * from[im]; };
    for (Index c = k + 1; c < n; c++) add(at(d, k, c), at(d, lesser(c, j), greater(c, j)));
    reach = greater(reach, j + 1);
    for (Index c = 0; c < reach; c++) add(at(m, k, c), at(m, j, c));
  }

  // Rows k < i < end lose fᵢ times row k, in one vector of columns.
  INLINE void subtract(T* top, Index k, Index end, const T* fRe, const T* fIm) const {
    const Vector re = load(top + k * line), imaginary = load(top + k * line + im);
    for (Index i = k + 1; i < end; i++) {
      T* row = top + i * line;
      store(row, load(row) - fRe[i] * re + fIm[i] * imaginary);
      store(row + im, load(row + im) - fRe[i] * imaginary - fIm[i] * re);
    }
  }

  INLINE void eliminate(Index k) {
    T* pivot = at(d, k, k);
    for (int attempt = 0; attempt < 4; attempt++) {
      Index best = k;
      double largest = size(pivot) / THRESHOLD;
      for (Index j = k + 1; j < n; j++)
        if (__builtin_expect(size(at(d, k, j)) > largest, 0)) largest = size(at(d, k, best = j));
      if (best == k) break;
      strengthen(k, best);
    }
    // An exactly singular block gets a tiny pivot, for refinement to mend.
    if (size(pivot) == 0) pivot[0] = sizeof(T) == 4 ? T(1e-7) : T(1e-15);
    const double scale = 1 / size(pivot), pRe = pivot[0] * scale, pIm = -pivot[im] * scale;

    alignas(64) T fRe[PANEL], fIm[PANEL];
    const Index first = (k + 1) / width * width;
    for (Index j = first; j < n; j += width) {
      const Vector re = load(at(d, k, j)), imaginary = load(at(d, k, j) + im);
      store(fRe + j, re * T(pRe) - imaginary * T(pIm));
      store(fIm + j, re * T(pIm) + imaginary * T(pRe));
    }
    for (Index j = first; j < n; j += width) subtract(at(d, 0, j), k, lesser(n, j + width), fRe, fIm);

    // Row k of M is finished by the square root of 1/pivot.
    const double major = __builtin_sqrt((__builtin_sqrt(scale) + __builtin_fabs(pRe)) / 2);
    const double minor = pIm / (2 * major);
    const T rRe = pRe >= 0 ? major : minor, rIm = pRe >= 0 ? minor : major;
    reach = greater(reach, k + 1);
    for (Index j = 0; j < reach; j += width) {
      subtract(at(m, 0, j), k, n, fRe, fIm);
      const Vector re = load(at(m, k, j)), imaginary = load(at(m, k, j) + im);
      store(at(m, k, j), re * rRe - imaginary * rIm);
      store(at(m, k, j) + im, re * rIm + imaginary * rRe);
    }
  }
};

template <class T> void factorDiagonal(T* block, Index n) {
  Diagonal<T> diagonal(block, n);
  for (Index k = 0; k < n; k++) diagonal.eliminate(k);
}
