// Forward and backward substitution through the fronts. Included inside a variant's namespace.
//
// A front's vector has one row for each of its columns. Many right-hand sides lie in strips, one in
// each lane. A single one lies along the lanes instead, since that solve is bound by memory.
// Whatever is transposed below comes from the mirror.

template <class T> struct Many : FrontShape<T> {
  using FrontShape<T>::pivots, FrontShape<T>::boundary, FrontShape<T>::strips,
      FrontShape<T>::panels;
  static constexpr Index line = LINE<T>, lanes = LANES<T>, width = WIDTH<T>;
  const T *factors, *mirror;
  Index count, groups, rows;
  T* x;

  INLINE Many(const Solving& job, int index)
      : FrontShape<T>(job.tables, index, job.grades),
        factors(static_cast<const T*>(job.factors)),
        mirror(static_cast<const T*>(job.mirror)),
        count(job.width),
        groups(stripsOf<T>(count)),
        rows(this->firstBoundary() + boundary),
        x(place<T>(this->front.vector, groups * line, job.vectors, job.scratch)) {}

  INLINE T* saved(const Solving& job, Index offset) const {
    return static_cast<T*>(job.saved) + offset * groups * line;
  }
  INLINE void clear() { __builtin_memset(x, 0, groups * rows * LINE_BYTES); }

  template <class Visit> INLINE void eachValue(Index row, Visit visit) const {
    Index first = 0;
    for (; first + lanes <= count; first += lanes) {
      T* at = x + columnAt<T>(first, rows) + row * line;
      _Pragma("GCC ivdep") for (Index l = 0; l < lanes; l++) visit(at + l, first + l);
    }
    T* at = x + columnAt<T>(first, rows) + row * line;
    for (Index l = 0; l < count - first; l++) visit(at + l, first + l);
  }

  // Visits each boundary row with the row that it is in the parent.
  template <bool UP> INLINE void link(const Many& parent, const int32_t* map) {
    for (Index g = 0; g < groups; g++) {
      T *own = x + (g * rows + this->firstBoundary()) * line, *top = parent.x + g * parent.rows * line;
      for (Index i = 0; i < boundary; i++, own += line) {
        T* other = top + map[i] * line;
        UNROLL for (Index l = 0; l < line; l += width)
          if (UP) store(other + l, load(other + l) + load(own + l));
          else store(own + l, load(other + l));
      }
    }
  }

  // Some rows of one tile's right-hand sides.
  struct Rows {
    T* vectors[TILE_VECTORS];
    Index count;
  };
  INLINE Rows rowsOf(T* strips, Index height, Index row, Index first, Index count) const {
    Rows rows{{}, count};
    for (Index v = 0; v < count; v++)
      rows.vectors[v] = strips + row * line + columnAt<T>(first + v * width, height);
    return rows;
  }
  static INLINE Product<T> product(const Rows& c, Mode mode, const Rows& b, Index depth) {
    Product<T> product{{}, {}, c.count, depth, mode};
    for (Index v = 0; v < TILE_VECTORS; v++) product.b[v] = b.vectors[v], product.c[v] = c.vectors[v];
    return product;
  }
  template <class Body> INLINE void eachTile(Body body) const {
    for (Index first = 0, vectors; first < count; first += vectors * width)
      body(first, vectors = nextVectors((count - first + width - 1) / width));
  }

  // How many of a panel's first rows are negligible in these columns.
  INLINE Index skipped(Index p, Index column, Index columns) const {
    Index skip = this->isGraded(p) ? PANEL : 0;
    for (Index j = column; j < column + columns && skip > 0; j += lanes)
      skip = lesser(skip, negligibleRows(this->profile(p, j), this->grades.rowLimit));
    return skip;
  }
  static INLINE Rows below(Rows rows, Index skip) {
    for (Index v = 0; v < rows.count; v++) rows.vectors[v] += skip * line;
    return rows;
  }

  // y ← Mx₁, x₂ ← x₂ − Zᵀy
  void forward(T* saved) {
    for (Index p = 0; p < panels; p++) {
      const Index h = this->height(p), top = p * PANEL;
      eachTile([&](Index first, Index vectors) {
        auto from = [&](Index row) { return rowsOf(x, rows, row, first, vectors); };
        const Rows y = rowsOf(saved, pivots, top, first, vectors);
        const T* z = mirror + this->inPanel(p, this->trailing(p) * lanes);
        multiply<T, true>(product(y, SET, from(top), h), factors + this->inPanel(p, top), h * line, h, z);
        for (Index strip = this->trailing(p); strip < strips; strip++, z += h * line) {
          const Index skip = skipped(p, strip * lanes, lanes);
          multiply<T, false>(product(from(strip * lanes), SUBTRACT, below(y, skip), h - skip), z + skip * line, 0,
                             this->used(strip), z + (2 * h + skip) * line);
        }
      });
    }
  }

  // x₁ ← Mᵀ(y − Zx₂), where no y means zero.
  void backward(T* saved) {
    alignas(64) T work[TILE_VECTORS][PANEL * line];
    for (Index p = panels - 1; p >= 0; p--) {
      const Index h = this->height(p), top = p * PANEL;
      eachTile([&](Index first, Index vectors) {
        auto from = [&](Index row) { return rowsOf(x, rows, row, first, vectors); };
        Rows t{{}, vectors};
        for (Index v = 0; v < vectors; v++) t.vectors[v] = work[v];
        if (saved) t = rowsOf(saved, pivots, top, first, vectors);
        Mode mode = saved ? SUBTRACT : SET_NEGATIVE;
        auto subtract = [&](Index column, Index depth) {
          const Index skip = mode == SUBTRACT ? skipped(p, column, depth) : 0;
          const T* z = factors + this->inPanel(p, column) + skip * line;
          multiply<T, true>(product(below(t, skip), mode, from(column), depth), z, h * line, h - skip,
                            z + stripsOf<T>(depth) * h * line);
          mode = SUBTRACT;
        };
        for (Index j = top + PANEL; j < pivots; j += PANEL) subtract(j, lesser(PANEL, pivots - j));
        for (Index j = this->firstBoundary(); j < rows; j += PANEL) subtract(j, lesser(PANEL, rows - j));
        if (mode != SUBTRACT) subtract(top, 0);
        const T* m = mirror + this->inPanel(p, top);
        for (Index row = 0; row < h; row += lanes, m += h * line)
          multiply<T, false>(product(from(top + row), SET, t, h), m, 0, lesser(lanes, h - row), m + h * line);
      });
    }
  }
};

template <class T> struct Single : FrontShape<T> {
  using Vector = typename Simd<T>::Vector;
  using FrontShape<T>::pivots, FrontShape<T>::boundary, FrontShape<T>::strips,
      FrontShape<T>::panels;
  static constexpr Index line = LINE<T>, lanes = LANES<T>, width = WIDTH<T>, ahead = 32 * line;
  const T *factors, *mirror;
  T* x;

  INLINE Single(const Solving& job, int index)
      : FrontShape<T>(job.tables, index),
        factors(static_cast<const T*>(job.factors)),
        mirror(static_cast<const T*>(job.mirror)),
        x(place<T>(this->front.vector, 2, job.vectors, job.scratch)) {}

  INLINE T* saved(const Solving& job, Index offset) const {
    return static_cast<T*>(job.saved) + 2 * offset;
  }
  INLINE T* at(Index row) const { return x + columnAt<T>(row, 1); }
  INLINE void clear() { __builtin_memset(x, 0, strips * LINE_BYTES); }
  template <class Visit> INLINE void eachValue(Index row, Visit visit) const { visit(at(row), 0); }

  template <bool UP> INLINE void link(const Single& parent, const int32_t* map) {
    if (!UP) clear();
    for (Index i = 0; i < boundary; i++) {
      T *own = at(this->firstBoundary() + i), *other = parent.at(map[i]);
      if (UP) other[0] += own[0], other[lanes] += own[lanes];
      else own[0] = other[0], own[lanes] = other[lanes];
    }
  }

  static INLINE T total(Vector vector) {
    typedef T Part __attribute__((vector_size(16)));
    Part parts[VECTOR_BYTES / 16];
    __builtin_memcpy(parts, &vector, VECTOR_BYTES);
    UNROLL for (int i = 1; i < VECTOR_BYTES / 16; i++) parts[0] += parts[i];
    if constexpr (sizeof(T) == 4) return (parts[0][0] + parts[0][2]) + (parts[0][1] + parts[0][3]);
    else return parts[0][0] + parts[0][1];
  }

  // out ← Ax, for the strips from ≤ s < to of a panel. `out` is interleaved.
  INLINE void rowsTimes(Index p, Index from, Index to, T* out, Index lead) const {
    const Index h = this->height(p);
    Vector re[PANEL], im[PANEL];
    const T* a = factors + this->inPanel(p, from * lanes);
    auto pass = [&](const T* known, auto before, auto after) __attribute__((always_inline)) {
      for (Index k = 0; k < h; k++, a += line) {
        __builtin_prefetch(a + lead), __builtin_prefetch(a + lead + lanes);
        Vector sumRe = before(re[k]), sumIm = before(im[k]);
        UNROLL for (Index l = 0; l < lanes; l += width) {
          const Vector aRe = load(a + l), aIm = load(a + lanes + l);
          sumRe = sumRe + aRe * load(known + l) - aIm * load(known + lanes + l);
          sumIm = sumIm + aRe * load(known + lanes + l) + aIm * load(known + l);
        }
        after(k, sumRe, sumIm);
      }
    };
    auto zero = [](const Vector&) { return Vector{}; };
    auto kept = [](const Vector& sum) { return sum; };
    auto keep = [&](Index k, Vector sumRe, Vector sumIm) { re[k] = sumRe, im[k] = sumIm; };
    auto finish = [&](Index k, Vector sumRe, Vector sumIm) { out[2 * k] = total(sumRe), out[2 * k + 1] = total(sumIm); };
    if (to == from) return void(__builtin_memset(out, 0, 2 * h * sizeof(T)));
    if (to == from + 1) return pass(x + from * line, zero, finish);
    pass(x + from * line, zero, keep);
    for (Index strip = from + 1; strip < to - 1; strip++) pass(x + strip * line, kept, keep);
    pass(x + (to - 1) * line, kept, finish);
  }

  // x ← x − Aᵀy, for those strips.
  INLINE void subtractRows(Index p, Index from, Index to, const T* y, Index lead) {
    const Index h = this->height(p);
    const T* a = mirror + this->inPanel(p, from * lanes);
    for (Index strip = from; strip < to; strip++) {
      Vector sums[line / width][2] = {};
      for (Index k = 0; k < h; k++, a += line) {
        __builtin_prefetch(a + lead), __builtin_prefetch(a + lead + lanes);
        UNROLL for (Index v = 0; v < line / width; v++) {
          sums[v][0] += load(a + v * width) * y[2 * k];
          sums[v][1] += load(a + v * width) * y[2 * k + 1];
        }
      }
      UNROLL for (Index v = 0; v < lanes / width; v++) {
        T* out = x + strip * line + v * width;
        store(out, load(out) - sums[v][0] + sums[v + lanes / width][1]);
        store(out + lanes, load(out + lanes) - sums[v][1] - sums[v + lanes / width][0]);
      }
    }
  }

  void forward(T* y) {
    for (Index p = 0; p < panels; p++, y += 2 * PANEL) {
      rowsTimes(p, p * this->PANEL_STRIPS, this->trailing(p), y, ahead);
      subtractRows(p, this->trailing(p), strips, y, ahead);
    }
  }

  void backward(const T* y) {
    if (!boundary) clear();
    // The fronts are visited against the order of memory, so a small one fetches those before it.
    const Index lead = pivots * strips <= 128 ? -4 * ahead : ahead;
    for (Index p = panels - 1; p >= 0; p--) {
      T t[2 * PANEL];
      rowsTimes(p, this->trailing(p), strips, t, lead);
      if (y)
        for (Index i = 0; i < 2 * this->height(p); i++) t[i] -= y[2 * p * PANEL + i];
      subtractRows(p, p * this->PANEL_STRIPS, this->trailing(p), t, lead);
    }
  }
};

// Visits the selected pivots of a front with their rows in the caller's block.
template <class Visit>
INLINE void eachSelected(const Tables& tables, const Selection& selection, int index, Visit visit) {
  if (selection.entries) {
    for (Index e = selection.start[index]; e < selection.start[index + 1]; e++)
      visit(selection.entries[2 * e], Index(selection.entries[2 * e + 1]));
  } else {
    const Front& front = tables.fronts[index];
    const Kind& kind = tables.kinds[front.kind];
    for (Index i = 0; i < kind.pivots; i++) visit(i, Index(front.origin) + tables.indices[kind.nodes + i]);
  }
}

template <class T, class Vectors> void forwardWith(const Solving& job, int first, int last) {
  const Index count = job.width;
  for (int index = first; index <= last; index++) {
    if (job.from.saved[index] < 0) continue;
    Vectors own(job, index);
    own.clear();
    eachSelected(job.tables, job.from, index, [&](Index pivot, Index row) {
      const double* value = job.input + 2 * count * row;
      own.eachValue(pivot, [=](T* at, Index c) { at[0] = T(value[c]), at[LANES<T>] = T(value[count + c]); });
    });
    for (int side = 0; side < 2 && own.front.left >= 0; side++) {
      const int child = side ? index - 1 : own.front.left;
      const int32_t* map = job.tables.indices + (side ? own.kind.rightMap : own.kind.leftMap);
      if (job.from.saved[child] >= 0) Vectors(job, child).template link<true>(own, map);
    }
    own.forward(own.saved(job, job.from.saved[index]));
  }
}

template <class T, class Vectors> void backwardWith(const Solving& job, int first, int last) {
  const Index count = job.width;
  for (int index = last; index >= first; index--) {
    if (job.to.saved[index] < 0) continue;
    Vectors own(job, index);
    if (own.front.parent >= 0) {
      const Vectors parent(job, own.front.parent);
      const int32_t map = parent.front.left == index ? parent.kind.leftMap : parent.kind.rightMap;
      own.template link<false>(parent, job.tables.indices + map);
    }
    own.backward(job.from.saved[index] < 0 ? nullptr : own.saved(job, job.from.saved[index]));
    eachSelected(job.tables, job.to, index, [&](Index pivot, Index row) {
      double* value = job.output + 2 * count * row;
      if (job.accumulate)
        own.eachValue(pivot, [=](T* at, Index c) { value[c] += at[0], value[count + c] += at[LANES<T>]; });
      else
        own.eachValue(pivot, [=](T* at, Index c) { value[c] = at[0], value[count + c] = at[LANES<T>]; });
    });
  }
}

template <class T> void forward(const Solving& job, int first, int last) {
  (job.width == 1 ? forwardWith<T, Single<T>> : forwardWith<T, Many<T>>)(job, first, last);
}

template <class T> void backward(const Solving& job, int first, int last) {
  (job.width == 1 ? backwardWith<T, Single<T>> : backwardWith<T, Many<T>>)(job, first, last);
}
