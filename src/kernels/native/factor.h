// The steps that factor one front. Included inside a variant's namespace.

// A child's update matrix, and the parent's column for each of its own. The map is increasing.
template <class T> struct Child {
  const T* update;
  const int32_t* map;
  Index size;

  // The first of the child's columns that lands at or after a column of the parent.
  INLINE Index find(Index column) const {
    Index low = 0;
    for (Index high = size; low < high;) {
      const Index middle = (low + high) / 2;
      if (map[middle] < column) low = middle + 1;
      else high = middle;
    }
    return low;
  }
};

// The child's columns that land in one vector of the parent's are consecutive, so they lie in at
// most two of the child's vectors, and one shuffle puts them in place.
template <class T> struct Spread {
  using Mask = typename Simd<T>::Mask;
  using Vector = typename Simd<T>::Vector;
  Mask source = {}, lands = {};
  const T *low, *high;

  // Takes the columns from `next` on that land in the vector at `column`, and advances `next`.
  INLINE Spread(const Child<T>& child, Index column, Index& next) {
    const Index base = next / WIDTH<T> * WIDTH<T>;
    for (; next < child.size && child.map[next] < column + WIDTH<T>; next++) {
      source[child.map[next] - column] = next - base;
      lands[child.map[next] - column] = -1;
    }
    low = child.update + inUpdate<T>(base);
    high = next > base + WIDTH<T> ? child.update + inUpdate<T>(base + WIDTH<T>) : low;
  }

  INLINE void add(Index row, T* to) const {
    UNROLL for (Index part = 0; part <= LANES<T>; part += LANES<T>) {
      const Vector a = load(low + row * LINE<T> + part), b = load(high + row * LINE<T> + part);
#ifdef __clang__
      Vector moved;
      for (Index l = 0; l < WIDTH<T>; l++)
        moved[l] = source[l] < WIDTH<T> ? a[source[l]] : b[source[l] - WIDTH<T>];
#else
      const Vector moved = __builtin_shuffle(a, b, source);
#endif
      store(to + part, load(to + part) + Vector(Mask(moved) & lands));
    }
  }
};

template <class T> struct Factor : FrontShape<T> {
  using FrontShape<T>::front, FrontShape<T>::kind, FrontShape<T>::pivotStrips,
      FrontShape<T>::panels, FrontShape<T>::PANEL_STRIPS, FrontShape<T>::isGraded, FrontShape<T>::profile;
  static constexpr Index line = LINE<T>, lanes = LANES<T>, width = WIDTH<T>;
  // So many strips of every panel fit the second-level cache.
  static constexpr Index GROUP_STRIPS = 6;
  const Factoring& job;
  T *factors, *mirror, *update;
  Child<T> children[2];
  int childCount;

  // One side of a front. The other side's factors are its mirror.
  INLINE Factor(const Factoring& job, int index, const Side& own, const Side& other)
      : FrontShape<T>(job.tables, index, job.grades),
        job(job),
        factors(static_cast<T*>(own.factors)),
        mirror(static_cast<T*>(other.factors)),
        update(place<T>(front.update, line, own.updates, own.scratch)),
        childCount(front.left < 0 ? 0 : 2) {
    for (int side = 0; side < childCount; side++) {
      const Front& child = job.tables.fronts[side ? index - 1 : front.left];
      children[side] = {place<T>(child.update, line, own.updates, own.scratch),
                        job.tables.indices + (side ? kind.rightMap : kind.leftMap),
                        job.tables.kinds[child.kind].boundary};
    }
  }

  // Sets these strips of the pivot rows to the sum of the children's.
  void assemble(Index from, Index to) {
    for (Index p = 0; p < panels && p * PANEL_STRIPS < to; p++) {
      const Index first = greater(from, p * PANEL_STRIPS);
      __builtin_memset(factors + this->inPanel(p, first * lanes), 0,
                       (to - first) * this->height(p) * LINE_BYTES);
    }
    for (int side = 0; side < childCount; side++) {
      const Child<T> child = children[side];
      const Index pivotRows = child.find(this->firstBoundary());
      for (Index next = from ? child.find(from * lanes) : 0; next < child.size;) {
        const Index column = child.map[next] / width * width;
        if (column >= to * lanes) break;
        const Spread<T> spread(child, column, next);
        for (Index i = 0, end = lesser(next, pivotRows); i < end;) {
          const Index p = child.map[i] / PANEL;
          T* top = factors + this->inPanel(p, column) - p * PANEL * line;
          for (; i < end && child.map[i] < (p + 1) * PANEL; i++)
            spread.add(i, top + child.map[i] * line);
        }
      }
    }
  }

  // Replaces a panel's diagonal block by M. Before the first, adds the matrix's own entries.
  void pivot(Index p) {
    if (p == 0) {
      const double* values = job.matrix + 2 * job.entriesPerNode * front.origin;
      const int32_t* entry = job.tables.indices + kind.entries;
      for (Index e = 0; e < kind.entryCount + kind.mirrorCount; e++, entry += 2) {
        T* first = (e < kind.entryCount ? factors : mirror) + front.factor * line;
        const double* value = values + 2 * Index(entry[1]);
        first[entry[0]] += T(value[0]);
        first[entry[0] + lanes] += T(value[1]);
      }
    }
    const Index block = this->inPanel(p, p * PANEL);
    if (mirror != factors) return factorUnsymmetricDiagonal(factors + block, mirror + block, this->height(p));
    if (!isGraded(p)) return factorDiagonal(factors + block, this->height(p));
    Grading<T> grading(factors + block + PANEL_STRIPS * PANEL * line, (this->strips - this->trailing(p)) * lanes);
    grading.rotate(factors + block);
    factorDiagonal(factors + block, PANEL, grading.q());
  }

  // Replaces these strips R of a panel by Z = MR.
  void scale(Index p, Index from, Index to) {
    const Index h = this->height(p);
    const T* m = factors + this->inPanel(p, p * PANEL);
    alignas(64) T copy[TILE_VECTORS][PANEL * line];
    Product<T> product{{}, {}, 0, h, SET};
    for (Index column = from * lanes; column < to * lanes;) {
      product.vectors = nextVectors((to * lanes - column) / width);
      for (Index v = 0; v < product.vectors; v++, column += width) {
        product.b[v] = copy[v];
        product.c[v] = factors + this->inPanel(p, column);
        copyColumns(copy[v], product.c[v], h);
      }
      multiply<T, true>(product, m, h * line, h, factors + this->inPanel(p, column));
    }
    if (isGraded(p))
      for (Index column = from * lanes; column < to * lanes; column += lanes)
        profileStrip(factors + this->inPanel(p, column), profile(p, column));
  }

  // Takes ZᵀZ of the panels up to p from these strips of the next panel or, after the last, of the
  // update matrix. A tile of the result stays in the cache while the panels pass.
  void eliminate(Index p, Index from, Index to) {
    const bool isLast = p == panels - 1;
    for (Index first = from, end; first < to; first = end) {
      end = lesser(to, first + GROUP_STRIPS);
      for (Index strip = this->trailing(p); strip < (isLast ? end : lesser(end, this->trailing(p + 1))); strip++)
        for (Index q = 0; q <= p; q++) subtractPanel(q, p, strip, greater(first, strip) * lanes, end * lanes);
      if (isLast) addChildren(first * lanes, end * lanes);
    }
  }

  // The same for panel q, one strip's rows and some columns. The first overwrites an update matrix.
  INLINE void subtractPanel(Index q, Index p, Index strip, Index column, Index end) {
    const Index h = this->height(q), row = strip * lanes, offset = this->firstBoundary();
    const bool inFactor = strip < pivotStrips, graded = isGraded(q);
    const Mode mode = inFactor || q > 0 ? SUBTRACT : SET_NEGATIVE;
    const T* a = mirror + this->inPanel(q, row);
    const T* next = mirror + (q < p ? this->inPanel(q + 1, row) : this->inPanel(0, row + lanes));
    while (column < end) {
      Product<T> product{{}, {}, nextVectors((end - column) / width), h, mode};
      Index skip = graded ? h : 0;
      for (Index v = 0; v < product.vectors && skip > 0; v++)
        skip = lesser(skip, negligibleRows(profile(q, row), profile(q, column + v * width), job.grades.productLimit));
      for (Index v = 0; v < product.vectors; v++, column += width) {
        product.b[v] = factors + this->inPanel(q, column) + skip * line;
        product.c[v] = inFactor ? factors + this->inPanel(row / PANEL, column) + row % PANEL * line
                                : update + inUpdate<T>(column - offset) + (row - offset) * line;
      }
      product.depth -= skip;
      if (product.depth > 0 || mode != SUBTRACT)
        multiply<T, false>(product, a + skip * line, 0, this->used(strip), next + skip * line);
    }
  }

  void addChildren(Index first, Index end) {
    const Index offset = this->firstBoundary();
    for (int side = 0; side < childCount; side++) {
      const Child<T> child = children[side];
      const Index firstRow = child.find(offset);
      for (Index next = child.find(first); next < child.size && child.map[next] < end;) {
        const Index column = child.map[next] / width * width;
        const Spread<T> spread(child, column, next);
        T* top = update + inUpdate<T>(column - offset) - offset * line;
        for (Index i = firstRow; i < next; i++) spread.add(i, top + child.map[i] * line);
      }
    }
  }
};

template <class T>
void factorStep(const Factoring& job, int index, Step step, int panel, int from, int to) {
  const int sides = step == PIVOT || job.own.factors == job.mirror.factors ? 1 : 2;
  for (int side = 0; side < sides; side++) {
    Factor<T> front(job, index, side ? job.mirror : job.own, side ? job.own : job.mirror);
    if (step == ASSEMBLE) front.assemble(from, to);
    if (step == PIVOT) front.pivot(panel);
    if (step == SCALE) front.scale(panel, from, to);
    if (step == UPDATE) front.eliminate(panel, from, to);
  }
}

template <class T> void factorFronts(const Factoring& job, int first, int last) {
  for (int index = first; index <= last; index++) {
    const FrontShape<T> front(job.tables, index);
    factorStep<T>(job, index, ASSEMBLE, 0, 0, front.strips);
    for (Index p = 0; p < front.panels; p++)
      for (int step = PIVOT; step <= UPDATE; step++)
        factorStep<T>(job, index, Step(step), p, front.trailing(p), front.strips);
  }
}
