// Inverts a diagonal block. Included inside a variant's namespace.

// Gauss–Jordan elimination in place, with threshold row pivoting. On entry only the upper triangle
// of the n × n block is valid. An exactly singular block gets a tiny pivot, for refinement to mend.
template <class T> void invert(T* block, Index n) {
  using Vector = typename Simd<T>::Vector;
  constexpr Index line = LINE<T>, im = LANES<T>, width = WIDTH<T>;
  const Index columns = (n + width - 1) / width * width;
  auto at = [=](Index row, Index column) { return block + columnAt<T>(column, n) + row * line; };
  auto exchange = [](T* a, T* b) {
    const T re = a[0], imaginary = a[im];
    a[0] = b[0], a[im] = b[im], b[0] = re, b[im] = imaginary;
  };

  for (Index j = 0; j < n; j++)
    for (Index i = j + 1; i < n; i++) at(i, j)[0] = at(j, i)[0], at(i, j)[im] = at(j, i)[im];

  Vector lane;
  for (Index l = 0; l < width; l++) lane[l] = T(l);
  int swapped[PANEL];
  T fRe[PANEL], fIm[PANEL];
  for (Index k = 0; k < n; k++) {
    const T* column = at(0, k);
    for (Index i = 0; i < n; i++) fRe[i] = column[i * line], fIm[i] = column[i * line + im];
    auto size = [&](Index i) { return double(fRe[i]) * fRe[i] + double(fIm[i]) * fIm[i]; };
    Index best = k;
    double largest = 4 * size(k);  // keep the diagonal unless it is under half the largest
    for (Index i = k + 1; i < n; i++)
      if (__builtin_expect(size(i) > largest, 0)) largest = size(best = i);
    swapped[k] = best;
    if (best != k) {
      for (Index j = 0; j < columns; j += width)
        for (Index part = 0; part <= im; part += im) {
          const Vector held = load(at(k, j) + part);
          store(at(k, j) + part, load(at(best, j) + part));
          store(at(best, j) + part, held);
        }
    }
    if (size(best) == 0) fRe[best] = sizeof(T) == 4 ? T(1e-7) : T(1e-15);
    const double scale = 1 / size(best);
    const T pRe = fRe[best] * scale, pIm = -fIm[best] * scale;
    fRe[best] = fRe[k], fIm[best] = fIm[k];

    for (Index j = 0; j < columns; j += width) {
      // Column k turns into a column of the inverse: it starts again from the unit vector.
      const Vector zero = {}, unit = lane == T(k - j) ? zero + 1 : zero, keep = 1 - unit;
      T* top = at(0, j);
      const Vector uRe = load(top + k * line) * keep + unit, uIm = load(top + k * line + im) * keep;
      const Vector rRe = uRe * pRe - uIm * pIm, rIm = uRe * pIm + uIm * pRe;
      for (Index i = 0; i < n; i++) {
        T* row = top + i * line;
        store(row, load(row) * keep - fRe[i] * rRe + fIm[i] * rIm);
        store(row + im, load(row + im) * keep - fRe[i] * rIm - fIm[i] * rRe);
      }
      store(top + k * line, rRe);
      store(top + k * line + im, rIm);
    }
  }
  for (Index k = n - 1; k >= 0; k--)
    if (swapped[k] != k)
      for (Index i = 0; i < n; i++) exchange(at(i, k), at(i, swapped[k]));
}
