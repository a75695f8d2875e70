// Where the parts of one front are stored. Included inside a variant's namespace.

template <class T> struct FrontShape {
  const Front& front;
  const Kind& kind;
  Index pivots, boundary, pivotStrips, strips, panels;
  Grades grades;

  INLINE FrontShape(const Tables& tables, int index, Grades grades = {})
      : front(tables.fronts[index]),
        kind(tables.kinds[front.kind]),
        pivots(kind.pivots),
        boundary(kind.boundary),
        pivotStrips(stripsOf<T>(pivots)),
        strips(pivotStrips + stripsOf<T>(boundary)),
        panels((pivots + PANEL - 1) / PANEL),
        grades(grades) {}

  static constexpr Index PANEL_STRIPS = PANEL / LANES<T>;

  INLINE Index firstBoundary() const { return pivotStrips * LANES<T>; }
  INLINE Index height(Index panel) const { return lesser(PANEL, pivots - panel * PANEL); }
  // The first strip to the right of a panel's diagonal block.
  INLINE Index trailing(Index panel) const {
    return lesser((panel + 1) * PANEL_STRIPS, pivotStrips);
  }
  // How many of a strip's lanes are not padding.
  INLINE Index used(Index strip) const {
    const Index end = strip < pivotStrips ? pivots : firstBoundary() + boundary;
    return lesser(LANES<T>, end - strip * LANES<T>);
  }
  // Where a panel's first row meets a column, in reals from the start of the chunk.
  INLINE Index inPanel(Index panel, Index column) const {
    const Index before = PANEL * (panel * strips - PANEL_STRIPS * panel * (panel - 1) / 2);
    return (front.factor + before) * LINE<T> + columnAt<T>(column - panel * PANEL, height(panel));
  }
  // A narrower panel would gain less from grading than that costs.
  INLINE bool isGraded(Index panel) const {
    return grades.profiles && height(panel) == PANEL && (strips - trailing(panel)) * LANES<T> >= GRADED_COLUMNS;
  }
  INLINE float* profile(Index panel, Index column) const {
    return grades.profiles + inPanel(panel, column) / (PANEL * LINE<T>) * GRADES;
  }
};

// Where row 0 of an update matrix meets a column.
template <class T> INLINE Index inUpdate(size_t column) {
  const Index strip = column / LANES<T>;
  return strip * (strip + 1) / 2 * LANES<T> * LINE<T> + column % LANES<T>;
}

// A negative offset is the complement of one into the calling thread's scratch space.
template <class T> INLINE T* place(int32_t offset, Index unit, void* common, void* scratch) {
  return offset >= 0 ? static_cast<T*>(common) + offset * unit
                     : static_cast<T*>(scratch) + ~offset * unit;
}
