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
    setIdentity(m);
  }

  INLINE void setIdentity(T* matrix) const {
    __builtin_memset(matrix, 0, stripsOf<T>(n) * n * LINE_BYTES);
    for (Index i = 0; i < n; i++) *at(matrix, i, i) = 1;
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

  // Sets f to row k of D over its pivot, and returns the pivot's reciprocal.
  struct Reciprocal {
    double re, im, size;
  };
  INLINE Reciprocal divideRow(Index k, T* fRe, T* fIm) {
    T* pivot = at(d, k, k);
    // An exactly singular block gets a tiny pivot, for refinement to mend.
    if (size(pivot) == 0) pivot[0] = sizeof(T) == 4 ? T(1e-7) : T(1e-15);
    const double scale = 1 / size(pivot), pRe = pivot[0] * scale, pIm = -pivot[im] * scale;
    for (Index j = (k + 1) / width * width; j < n; j += width) {
      const Vector re = load(at(d, k, j)), imaginary = load(at(d, k, j) + im);
      store(fRe + j, re * T(pRe) - imaginary * T(pIm));
      store(fIm + j, re * T(pIm) + imaginary * T(pRe));
    }
    return {pRe, pIm, scale};
  }

  // Eliminates with row k of an M, which is then finished by the square root of 1/pivot.
  INLINE void finishRow(T* matrix, Index k, Index columns, const T* fRe, const T* fIm, Reciprocal p) {
    const double major = __builtin_sqrt((__builtin_sqrt(p.size) + __builtin_fabs(p.re)) / 2);
    const double minor = p.im / (2 * major);
    const T rRe = p.re >= 0 ? major : minor, rIm = p.re >= 0 ? minor : major;
    for (Index j = 0; j < columns; j += width) {
      subtract(at(matrix, 0, j), k, n, fRe, fIm);
      const Vector re = load(at(matrix, k, j)), imaginary = load(at(matrix, k, j) + im);
      store(at(matrix, k, j), re * rRe - imaginary * rIm);
      store(at(matrix, k, j) + im, re * rIm + imaginary * rRe);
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
    alignas(64) T fRe[PANEL], fIm[PANEL];
    const Reciprocal p = divideRow(k, fRe, fIm);
    for (Index j = (k + 1) / width * width; j < n; j += width)
      subtract(at(d, 0, j), k, lesser(n, j + width), fRe, fIm);
    finishRow(m, k, reach = greater(reach, k + 1), fRe, fIm, p);
  }

  // The same step without symmetry, after an exchange of rows. Column operations go to `mirror`.
  INLINE void eliminate(Index k, T* mirror) {
    Index best = k;
    double largest = size(at(d, k, k)) / THRESHOLD;
    for (Index i = k + 1; i < n; i++)
      if (size(at(d, i, k)) > largest) largest = size(at(d, best = i, k));
    reach = greater(reach, best + 1);
    if (best != k) exchange(d, k, best), exchange(m, k, best);

    alignas(64) T uRe[PANEL], uIm[PANEL], lRe[PANEL], lIm[PANEL];
    const Reciprocal p = divideRow(k, uRe, uIm);
    for (Index i = k + 1; i < n; i++) {
      const T* entry = at(d, i, k);
      lRe[i] = entry[0] * T(p.re) - entry[im] * T(p.im), lIm[i] = entry[0] * T(p.im) + entry[im] * T(p.re);
    }
    for (Index j = (k + 1) / width * width; j < n; j += width) subtract(at(d, 0, j), k, n, lRe, lIm);
    finishRow(m, k, reach, lRe, lIm, p);
    finishRow(mirror, k, k + 1, uRe, uIm, p);
  }

  void exchange(T* matrix, Index i, Index k) {
    for (Index j = 0; j < n; j += width)
      for (Index part = 0; part <= im; part += im) {
        const Vector kept = load(at(matrix, i, j) + part);
        store(at(matrix, i, j) + part, load(at(matrix, k, j) + part));
        store(at(matrix, k, j) + part, kept);
      }
  }
};

// With a Q, the block holds QDQᵀ.
template <class T> void factorDiagonal(T* block, Index n, const T* q = nullptr) {
  Diagonal<T> diagonal(block, n);
  if (q) __builtin_memcpy(block, q, stripsOf<T>(n) * n * LINE_BYTES), diagonal.reach = n;
  for (Index k = 0; k < n; k++) diagonal.eliminate(k);
}

// Given the upper triangles of D and of Dᵀ, leaves M and N in their places, with M D Nᵀ = I.
template <class T> void factorUnsymmetricDiagonal(T* block, T* mirror, Index n) {
  Diagonal<T> diagonal(block, n);
  for (Index i = 1; i < n; i++)
    for (Index j = 0; j < i; j++)
      for (Index part = 0; part < LINE<T>; part += LANES<T>)
        diagonal.at(diagonal.d, i, j)[part] = diagonal.at(mirror, j, i)[part];
  diagonal.setIdentity(mirror);
  for (Index k = 0; k < n; k++) diagonal.eliminate(k, mirror);
}
