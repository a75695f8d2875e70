// Moves lines between arrays and the vector lanes, around their transforms. Included inside a
// variant's namespace. A run is up to WIDTH consecutive elements of an array: the same element of
// neighbouring lines in a pass across rows, and otherwise part of one line, so that a square tile
// of runs has to be transposed.

// Unrolling these loops would gain nothing, and take long to compile.
#define ROLLED _Pragma("GCC unroll 1")

template <int... I> struct Indices {};
template <int N, int... I> struct Counting : Counting<N - 1, N - 1, I...> {};
template <int... I> struct Counting<0, I...> : Indices<I...> {};

// Lane i of the result is lane From::at(i) of a and b side by side.
template <class T, class From, class Vector, int... I> INLINE Vector pickBy(Vector a, Vector b, Indices<I...>) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, From::at(I, sizeof...(I))...);
#else
  return __builtin_shuffle(a, b, typename Simd<T>::Mask{From::at(I, sizeof...(I))...});
#endif
}
template <class T, class From, class Vector> INLINE Vector pick(Vector a, Vector b) {
  return pickBy<T, From>(a, b, Counting<WIDTH<T>>());
}
template <int PART> struct Unzip {
  static constexpr int at(int i, int) { return 2 * i + PART; }
};
template <int HALF> struct Zip {
  static constexpr int at(int i, int n) { return i / 2 + i % 2 * n + HALF * n / 2; }
};
template <int STEP, int HIGH> struct Trade {
  static constexpr int at(int i, int n) { return (i & STEP ? n + i - STEP : i) + HIGH * STEP; }
};

template <class T, int STEP = 1> INLINE void transposeVectors(typename Simd<T>::Vector* v) {
  _Pragma("GCC unroll 16") for (int i = 0; i < WIDTH<T>; i++)
    if (!(i & STEP)) {
      const auto low = pick<T, Trade<STEP, 0>>(v[i], v[i + STEP]);
      v[i + STEP] = pick<T, Trade<STEP, 1>>(v[i], v[i + STEP]), v[i] = low;
    }
  if constexpr (2 * STEP < WIDTH<T>) transposeVectors<T, 2 * STEP>(v);
}

template <class T> __attribute__((noinline)) void transposeTile(Wave<T>* tile, int parts = 2) {
  for (T* at = reinterpret_cast<T*>(tile); parts--; at += WIDTH<T>) {
    typename Simd<T>::Vector v[WIDTH<T>];
    _Pragma("GCC unroll 16") for (int i = 0; i < WIDTH<T>; i++) v[i] = load(at + 2 * i * WIDTH<T>);
    transposeVectors<T>(v);
    _Pragma("GCC unroll 16") for (int i = 0; i < WIDTH<T>; i++) store(at + 2 * i * WIDTH<T>, v[i]);
  }
}

// WIDTH<T> numbers that are stored as S.
template <class T, class S> struct Stored {
  typedef S Vector __attribute__((vector_size(WIDTH<T> * sizeof(S)), aligned(sizeof(S)), may_alias));
  static INLINE auto get(const S* at) {
    return __builtin_convertvector(*reinterpret_cast<const Vector*>(at), typename Simd<T>::Vector);
  }
  static INLINE void put(S* at, typename Simd<T>::Vector value) {
    *reinterpret_cast<Vector*>(at) = __builtin_convertvector(value, Vector);
  }
};

// `count` runs of `length` elements, a pitch apart, from `offset` past the start of some lines.
struct Runs {
  Index block, offset, count, length;
};

// Short runs pass through a full one, where they are padded with zeros.
template <class T, class S, bool REAL> void readAs(const S* at, Index pitch, const Runs& runs, Wave<T>* out) {
  constexpr Index PARTS = REAL ? 1 : 2;
  if (runs.length < WIDTH<T>) {
    S padded[PARTS * WIDTH<T> * WIDTH<T>] = {};
    for (Index i = 0; i < runs.count; i++)
      __builtin_memcpy(padded + PARTS * WIDTH<T> * i, at + PARTS * pitch * i, PARTS * sizeof(S) * runs.length);
    return readAs<T, S, REAL>(padded, WIDTH<T>, {0, 0, runs.count, WIDTH<T>}, out);
  }
  ROLLED for (Index i = 0; i < runs.count; i++, at += PARTS * pitch) {
    const typename Simd<T>::Vector a = Stored<T, S>::get(at);
    if constexpr (REAL) out[i] = {a, typename Simd<T>::Vector{}};
    else {
      const typename Simd<T>::Vector b = Stored<T, S>::get(at + WIDTH<T>);
      out[i] = {pick<T, Unzip<0>>(a, b), pick<T, Unzip<1>>(a, b)};
    }
  }
}

template <class T, class S, bool REAL> void writeAs(S* at, Index pitch, const Runs& runs, const Wave<T>* in) {
  constexpr Index PARTS = REAL ? 1 : 2;
  if (runs.length < WIDTH<T>) {
    S padded[PARTS * WIDTH<T> * WIDTH<T>];
    writeAs<T, S, REAL>(padded, WIDTH<T>, {0, 0, runs.count, WIDTH<T>}, in);
    for (Index i = 0; i < runs.count; i++)
      __builtin_memcpy(at + PARTS * pitch * i, padded + PARTS * WIDTH<T> * i, PARTS * sizeof(S) * runs.length);
    return;
  }
  ROLLED for (Index i = 0; i < runs.count; i++, at += PARTS * pitch) {
    const Wave<T> value = in[i];
    Stored<T, S>::put(at, REAL ? value.re : pick<T, Zip<0>>(value.re, value.im));
    if (!REAL) Stored<T, S>::put(at + WIDTH<T>, pick<T, Zip<1>>(value.re, value.im));
  }
}

template <class S> INLINE S* firstOf(const Lines& lines, const Runs& runs) {
  return static_cast<S*>(lines.values) + (lines.start + runs.block * lines.blockPitch + runs.offset) * (lines.real ? 1 : 2);
}

template <class T> __attribute__((noinline)) void read(const Lines& from, const Runs& runs, Wave<T>* out) {
  if (from.single) (from.real ? readAs<T, float, true> : readAs<T, float, false>)(firstOf<float>(from, runs), from.pitch, runs, out);
  else (from.real ? readAs<T, double, true> : readAs<T, double, false>)(firstOf<double>(from, runs), from.pitch, runs, out);
}

template <class T> __attribute__((noinline)) void write(const Lines& to, const Runs& runs, const Wave<T>* in) {
  if (to.single) (to.real ? writeAs<T, float, true> : writeAs<T, float, false>)(firstOf<float>(to, runs), to.pitch, runs, in);
  else (to.real ? writeAs<T, double, true> : writeAs<T, double, false>)(firstOf<double>(to, runs), to.pitch, runs, in);
}

// The lines in the lanes, which are moved a tile at a time: elements j ≤ i < j + WIDTH of each.
template <class T> struct Group {
  static constexpr Index W = WIDTH<T>;
  const FourierPass& p;
  Index block, first;

  INLINE Runs runs(const Lines& of, Index j, Index length) const {
    const Index lines = lesser(W, p.lines - first), elements = lesser(W, length - j);
    return p.across ? Runs{block, j * of.pitch + first, elements, lines} : Runs{block, first * of.pitch + j, lines, elements};
  }

  void weigh(const Lines& by, Index j, Index length, Wave<T>* tile) const {
    Wave<T> weights[W];
    const Runs these = runs(by, j, length);
    const T sign = p.conjugate ? -1 : 1;
    read(by, these, weights);
    ROLLED for (Index i = 0; i < these.count; i++)
      tile[i] = tile[i] * Wave<T>{weights[i].re, weights[i].im * sign};
  }

  // Asks for the next group's tile. Its runs are too short for the processor to foresee.
  INLINE void foresee(const Lines& of, const Runs& these) const {
    const Index size = (of.single ? 4 : 8) * (of.real ? 1 : 2), ahead = (p.hermitian ? 2 : 1) * W * (p.across ? 1 : of.pitch);
    const char* at = static_cast<const char*>(of.values) + size * (of.start + block * of.blockPitch + these.offset + ahead);
    ROLLED for (Index i = 0; i < these.count; i++, at += size * of.pitch)
      ROLLED for (Index byte = 0; byte < size * W; byte += 64) __builtin_prefetch(at + byte, 0, 2);
  }

  // Writes a whole tile, unless the pass is across rows.
  void take(Index j, Wave<T>* tile) const {
    const Runs these = runs(p.from, j, p.fromLength);
    read(p.from, these, tile);
    foresee(p.from, these);
    if (p.before.values) weigh(p.before, j, p.fromLength, tile);
    if (p.across) return;
    for (Index i = these.count; i < W; i++) tile[i] = Wave<T>{};
    transposeTile(tile);
  }

  void give(Index j, Wave<T>* tile) const {
    const Runs these = runs(p.to, j, p.toLength);
    if (!p.across) transposeTile(tile);
    if (p.after.values) weigh(p.after, j, p.toLength, tile);
    if (p.add.values) {
      Wave<T> added[W];
      read(p.add, runs(p.add, j, p.toLength), added);
      ROLLED for (Index i = 0; i < these.count; i++) tile[i] = tile[i] + added[i];
    }
    write(p.to, these, tile);
    if (p.across) foresee(p.to, these);
  }

  // Gives the elements value(i).
  template <class Value> INLINE void giveAll(Value value) const {
    Wave<T> tile[W] = {};
    const T scale = p.scale;
    for (Index j = 0, length = p.toLength; j < length; j += W) {
      ROLLED for (Index i = 0, count = lesser(W, length - j); i < count; i++) tile[i] = value(j + i) * scale;
      give(j, tile);
    }
  }

  // Leaves the product exchanged, for the inverse transform.
  void multiply(Wave<T>* data) const {
    Wave<T> tile[W] = {};
    const T sign = p.conjugate ? -1 : 1;
    const int32_t* order = p.plan.order;
    for (Index k = 0, size = p.plan.size; k < size; k += W) {
      const Runs these = runs(p.multiplier, k, size);
      read(p.multiplier, these, tile);
      foresee(p.multiplier, these);
      transposeTile(tile, p.multiplier.real ? 1 : 2);
      ROLLED for (Index i = 0, count = lesser(W, size - k); i < count; i++) {
        Wave<T>& x = data[order[k + i]];
        x = (x * Wave<T>{tile[i].re, tile[i].im * sign}).exchanged();
      }
    }
  }

  void complexLines(Wave<T>* data) const {
    const int32_t* order = p.plan.order;
    for (Index j = 0; j < p.fromLength; j += W) take(j, data + j);
    for (Index j = p.fromLength; j < p.plan.size; j++) data[j] = Wave<T>{};
    transform<T, AFTER>(p.plan, data);
    if (p.multiplier.values) {
      multiply(data);
      transform<T, BEFORE>(p.plan, data);
      giveAll([=](Index j) { return data[j].exchanged(); });
    } else {
      // The inverse transform is the forward one, read backwards.
      const Index size = p.plan.size;
      const bool inverse = p.inverse;
      giveAll([=](Index k) { return data[order[inverse && k ? size - k : k]]; });
    }
  }

  // Real lines a of this group and b of the next go through one transform as z = a + ib.
  // Their spectra are A = (Z + Z′)/2 and B = (Z − Z′)/2i, where Z′ₖ = conj(Z₋ₖ).
  void realLines(Wave<T>* data) const {
    const Group next{p, block, first + W};
    const bool paired = next.first < p.lines;
    const int32_t* order = p.plan.order;
    const Index size = p.plan.size;
    Wave<T> a[W], b[W] = {};
    for (Index j = p.fromLength; j < size && !p.inverse; j++) data[j] = Wave<T>{};
    for (Index j = 0; j < p.fromLength; j += W) {
      take(j, a);
      if (paired) next.take(j, b);
      ROLLED for (Index i = 0, k = j, end = lesser(j + W, p.fromLength); k < end; i++, k++)
        if (!p.inverse || k == 0 || 2 * k == size) data[k] = {a[i].re, b[i].re};
        else data[size - k] = a[i].plusI(b[i]), data[k] = {a[i].re + b[i].im, b[i].re - a[i].im};
    }
    transform<T, AFTER>(p.plan, data);
    const auto at = [=](Index k) { return data[order[k]]; };
    const auto mirror = [=](Index k) { return data[order[k ? size - k : 0]]; };
    if (p.inverse) {
      giveAll(at);
      if (paired) next.giveAll([=](Index j) { return at(j).exchanged(); });
    } else {
      giveAll([=](Index k) { return Wave<T>{at(k).re + mirror(k).re, at(k).im - mirror(k).im} * T(0.5); });
      if (paired) next.giveAll([=](Index k) { return Wave<T>{at(k).im + mirror(k).im, mirror(k).re - at(k).re} * T(0.5); });
    }
  }
};

template <class T> void fourierPass(const FourierPass& p) {
  auto* data = static_cast<Wave<T>*>(p.scratch);
  for (Index block = 0; block < p.blocks; block++)
    for (Index first = 0; first < p.lines; first += (p.hermitian ? 2 : 1) * WIDTH<T>) {
      const Group<T> group{p, block, first};
      p.hermitian ? group.realLines(data) : group.complexLines(data);
    }
}
