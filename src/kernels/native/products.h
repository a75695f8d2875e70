// A list of small dense products, applied to a block. Included inside a variant's namespace.

// For one column, whose real and imaginary parts are two arrays. The matrix is read once, and a
// strip's padding is zero, so the last vector may run past the rows that it is meant for.
template <class T> void productOfColumn(const DenseProduct& p, const T* a, T* re, T* im) {
  using Vector = typename Simd<T>::Vector;
  constexpr Index width = WIDTH<T>;
  if (p.across) {
    for (Index i = 0; i < p.height; i++) {
      Vector sum[4] = {};
      for (Index j = 0; j < p.columns; j += width) {
        const T* entry = a + columnAt<T>(j, p.height) + i * LINE<T>;
        const Vector aRe = load(entry), aIm = load(entry + LANES<T>);
        const Vector xRe = load(re + p.from + j), xIm = load(im + p.from + j);
        sum[0] += aRe * xRe, sum[1] += aIm * xIm, sum[2] += aRe * xIm, sum[3] += aIm * xRe;
      }
      const Vector allRe = sum[0] - sum[1], allIm = sum[2] + sum[3];
      T yRe = 0, yIm = 0;
      _Pragma("omp simd reduction(+ : yRe, yIm)") for (Index c = 0; c < width; c++) yRe += allRe[c], yIm += allIm[c];
      re[p.to + i] = p.set ? yRe : re[p.to + i] - yRe;
      im[p.to + i] = p.set ? yIm : im[p.to + i] - yIm;
    }
    return;
  }
  for (Index j = 0; j < p.columns; j += width) {
    const T* entry = a + columnAt<T>(j, p.height);
    Vector sum[4] = {};
    for (Index k = 0; k < p.height; k++, entry += LINE<T>) {
      __builtin_prefetch(entry + 16 * LINE<T>), __builtin_prefetch(entry + 16 * LINE<T> + LANES<T>);
      const Vector aRe = load(entry), aIm = load(entry + LANES<T>);
      const T xRe = re[p.from + k], xIm = im[p.from + k];
      sum[0] += aRe * xRe, sum[1] += aIm * xIm, sum[2] += aRe * xIm, sum[3] += aIm * xRe;
    }
    store(re + p.to + j, load(re + p.to + j) - (sum[0] - sum[1]));
    store(im + p.to + j, load(im + p.to + j) - (sum[2] + sum[3]));
  }
}

// For some columns in strips of `rows` lines, on the register tile.
template <class T> void productOfStrips(const DenseProduct& p, const T* a, T* work, Index rows, Index columns) {
  const Index vectors = (columns + WIDTH<T> - 1) / WIDTH<T>, stride = p.height * LINE<T>;
  for (Index first = 0; first < vectors; first += TILE_VECTORS) {
    Product<T> tile{{}, {}, nextVectors(vectors - first), p.across ? p.columns : p.height, p.set ? SET : SUBTRACT};
    for (Index v = 0; v < tile.vectors; v++) {
      T* top = work + columnAt<T>((first + v) * WIDTH<T>, rows);
      tile.b[v] = top + p.from * LINE<T>, tile.c[v] = top + p.to * LINE<T>;
    }
    if (p.across) {
      multiply<T, true>(tile, a, stride, p.height, a + stripsOf<T>(p.columns) * stride);
      continue;
    }
    const T* strip = a;
    for (Index j = 0; j < p.columns; j += LANES<T>, strip += stride) {
      multiply<T, false>(tile, strip, 0, lesser(LANES<T>, p.columns - j), strip + stride);
      for (Index v = 0; v < tile.vectors; v++) tile.c[v] += LANES<T> * LINE<T>;
    }
  }
}

template <class T> void denseProducts(const DenseProducts& job) {
  const Index width = job.width, rows = job.workRows, columns = job.end - job.first;
  const bool lone = width == 1;
  const Index step = lone ? 1 : LINE<T>, im = lone ? rows + LANES<T> : LANES<T>;
  T* const work = static_cast<T*>(job.work);
  __builtin_memset(work, 0, sizeof(T) * (lone ? 2 * im : stripsOf<T>(columns) * rows * LINE<T>));
  // Calls move(place in the work space, place in a block, columns) for each strip of some rows.
  auto eachRow = [&](const int32_t* list, Index count, Index offset, auto move) {
    for (Index i = 0; i < count; i++)
      for (Index c = 0; c < columns; c += LANES<T>)
        move(work + columnAt<T>(c, rows) + (offset + i) * step, 2 * width * list[i] + job.first + c,
             lesser(LANES<T>, columns - c));
  };

  eachRow(job.inputs, job.inputCount, 0, [&](T* line, Index at, Index count) {
    _Pragma("omp simd") for (Index c = 0; c < count; c++) line[c] = job.x[at + c], line[im + c] = job.x[at + width + c];
  });
  for (const DenseProduct* p = job.list; p < job.list + job.count; p++) {
    const T* a = static_cast<const T*>(job.values) + p->line * LINE<T>;
    if (lone) productOfColumn(*p, a, work, work + im);
    else productOfStrips(*p, a, work, rows, columns);
  }
  const double scale = job.scale;
  const bool add = job.accumulate;
  eachRow(job.outputs, job.outputCount, job.inputCount, [&](T* line, Index at, Index count) {
    double *re = job.out + at, *imaginary = re + width;
    _Pragma("omp simd") for (Index c = 0; c < count; c++) {
      re[c] = (add ? re[c] : 0) - scale * line[c];
      imaginary[c] = (add ? imaginary[c] : 0) - scale * line[im + c];
    }
  });
}
