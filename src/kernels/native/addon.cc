// The Node-API boundary: unpacks arguments, checks lengths, and calls the chosen variant. The
// contents of the index tables are trusted, since only the box solver's analysis builds them.
#include <napi.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <vector>

#include "interface.h"

#ifdef __x86_64__
#include <xmmintrin.h>
extern const Variant avx512, avx2;
#endif
extern const Variant simd128;

namespace {

// Fields decay to nothing in a PML, and arithmetic on denormal numbers can be very slow.
struct FlushDenormals {
#if defined(__x86_64__)
  unsigned before = _mm_getcsr();
  FlushDenormals() { _mm_setcsr(before | 0x8040); }
  ~FlushDenormals() { _mm_setcsr(before); }
#elif defined(__aarch64__)
  uint64_t before;
  FlushDenormals() {
    asm volatile("mrs %0, fpcr" : "=r"(before));
    asm volatile("msr fpcr, %0" : : "r"(before | 1 << 24));
  }
  ~FlushDenormals() { asm volatile("msr fpcr, %0" : : "r"(before)); }
#endif
};

template <class T> struct Span {
  T* data;
  Index length;
};

struct Call {
  const Napi::CallbackInfo& info;
  const Variant& variant = *static_cast<const Variant*>(info.Data());
  FlushDenormals flush = {};

  void need(bool condition, const char* what) const {
    if (!condition) throw Napi::RangeError::New(info.Env(), std::string("Kernel argument out of range: ") + what);
  }
  template <class T> Span<T> span(Napi::Value value, napi_typedarray_type wanted) const {
    napi_typedarray_type type;
    size_t length;
    void* data;
    if (napi_get_typedarray_info(info.Env(), value, &type, &length, &data, nullptr, nullptr) != napi_ok || type != wanted)
      throw Napi::TypeError::New(info.Env(), "A kernel argument is not the typed array it should be");
    return {static_cast<T*>(data), Index(length)};
  }
  Span<double> doubles(Napi::Value value) const { return span<double>(value, napi_float64_array); }
  Span<int32_t> ints(Napi::Value value) const { return span<int32_t>(value, napi_int32_array); }
  static Index whole(Napi::Value value) { return value.As<Napi::Number>().Int64Value(); }
  Napi::Object object(int at) const { return info[at].As<Napi::Object>(); }

  // How many rows a block of this width has.
  Index rowsOf(Span<double> block, Index width) const {
    need(width > 0 && block.length % (2 * width) == 0, "width");
    return block.length / (2 * width);
  }
};

// What factoring and solving share: the tables, the precision and a chunk of the factors.
struct FrontCall : Call {
  Napi::Object job = object(0), tree = job.Get("tables").As<Napi::Object>();
  bool single = job.Get("factors").As<Napi::TypedArray>().TypedArrayType() == napi_float32_array;
  Index lanes = single ? 16 : 8;
  const FrontKernels& kernels = single ? variant.single : variant.twice;
  Span<int32_t> fronts = ints(tree.Get("fronts"));
  Index frontCount = fronts.length * sizeof(int32_t) / sizeof(Front);
  Tables tables = {reinterpret_cast<Front*>(fronts.data), reinterpret_cast<Kind*>(ints(tree.Get("kinds")).data),
                   ints(tree.Get("indices")).data};
  Span<void> factors = reals("factors");

  bool isSymmetric = job.Get("mirror").IsUndefined();

  Span<void> reals(const char* key) const { return reals(job, key); }
  Span<void> reals(Napi::Object holder, const char* key) const {
    return span<void>(holder.Get(key), single ? napi_float32_array : napi_float64_array);
  }
  Index stripsOf(Index columns) const { return (columns + lanes - 1) / lanes; }
  const Kind& kindOf(Index front) const { return tables.kinds[tables.fronts[front].kind]; }
  Index stripsIn(Index front) const { return stripsOf(kindOf(front).pivots) + stripsOf(kindOf(front).boundary); }
  Index limit(const char* key) const { return whole(tree.Get("extent").As<Napi::Object>().Get(key)); }

  // Fronts are stored in order, so the last one ends highest.
  void checkFronts(Index first, Index last) const {
    need(0 <= first && first <= last && last < frontCount, "fronts");
    Index lines = tables.fronts[last].factor;
    for (Index row = 0, pivots = kindOf(last).pivots; row < pivots; row += PANEL)
      lines += std::min<Index>(PANEL, pivots - row) * (stripsIn(last) - row / lanes);
    need(lines * 2 * lanes <= factors.length, "factors");
  }

  Factoring factoring(Index first, Index last) const {
    checkFronts(first, last);
    const auto matrix = doubles(job.Get("matrix"));
    need(matrix.length >= 2 * limit("entries"), "matrix");
    const Side own = side(job);
    const Side mirror = isSymmetric ? own : side(job.Get("mirror").As<Napi::Object>());
    return {tables, matrix.data, limit("entriesPerNode"), own, mirror, grades()};
  }

  Grades grades() const {
    if (job.Get("grades").IsUndefined()) return {};
    const auto given = job.Get("grades").As<Napi::Object>();
    auto number = [&](const char* key) { return given.Get(key).As<Napi::Number>().FloatValue(); };
    const auto profiles = span<float>(given.Get("profiles"), napi_float32_array);
    need(isSymmetric && profiles.length >= factors.length / (2 * lanes * PANEL) * GRADES, "profiles");
    return {profiles.data, number("productLimit"), number("rowLimit")};
  }

  Side side(Napi::Object holder) const {
    const auto chunk = reals(holder, "factors"), updates = reals(holder, "updates"), scratch = reals(holder, "scratch");
    need(chunk.length >= factors.length, "factors");
    need(updates.length >= 2 * lanes * limit("updateLines"), "updates");
    need(scratch.length >= 2 * lanes * limit("scratchLines"), "scratch");
    return {chunk.data, updates.data, scratch.data};
  }

  Selection selection(const char* key, Span<double> block, Index width) const {
    const auto chosen = job.Get(key).As<Napi::Object>();
    const auto saved = ints(chosen.Get("saved"));
    need(saved.length == frontCount && rowsOf(block, width) >= whole(chosen.Get("rows")), key);
    if (chosen.Get("entries").IsUndefined()) return {saved.data, nullptr, nullptr};
    const auto start = ints(chosen.Get("start")), entries = ints(chosen.Get("entries"));
    need(start.length == frontCount + 1 && entries.length >= 2 * Index(start.data[frontCount]), key);
    static const int32_t none = 0;
    return {saved.data, start.data, entries.length ? entries.data : &none};
  }

  Solving solving(Index first, Index last) const {
    checkFronts(first, last);
    const Index width = whole(job.Get("width")), row = width == 1 ? 2 : 2 * lanes * stripsOf(width);
    const auto input = doubles(job.Get("input")), output = doubles(job.Get("output"));
    const auto saved = reals("saved"), vectors = reals("vectors"), scratch = reals("scratch");
    need(saved.length >= row * whole(job.Get("from").As<Napi::Object>().Get("savedRows")), "saved");
    need(vectors.length >= row * limit("vectorRows"), "vectors");
    need(scratch.length >= row * limit("scratchRows"), "scratch");
    const auto mirror = isSymmetric ? factors : reals("mirror");
    need(mirror.length >= factors.length, "mirror");
    return {tables, selection("from", input, width), selection("to", output, width), input.data, output.data,
            width, job.Get("accumulate").ToBoolean(), factors.data, mirror.data, saved.data, vectors.data, scratch.data, grades()};
  }
};

void factorFronts(const Napi::CallbackInfo& info) {
  const FrontCall call{{info}};
  const Index first = call.whole(info[1]), last = call.whole(info[2]);
  call.kernels.factorFronts(call.factoring(first, last), first, last);
}

void factorStep(const Napi::CallbackInfo& info) {
  const FrontCall call{{info}};
  const Index front = call.whole(info[1]), step = call.whole(info[2]), panel = call.whole(info[3]),
              from = call.whole(info[4]), to = call.whole(info[5]);
  const Factoring job = call.factoring(front, front);
  const Index pivots = call.kindOf(front).pivots;
  call.need(panel >= 0 && panel * PANEL < pivots, "panel");
  const Index lowest = step >= SCALE ? call.stripsOf(std::min((panel + 1) * PANEL, pivots)) : 0;
  call.need(lowest <= from && from <= to && to <= call.stripsIn(front), "strips");
  call.kernels.factorStep(job, front, Step(step), panel, from, to);
}

template <bool FORWARD> void substitute(const Napi::CallbackInfo& info) {
  const FrontCall call{{info}};
  const Index first = call.whole(info[1]), last = call.whole(info[2]);
  (FORWARD ? call.kernels.forward : call.kernels.backward)(call.solving(first, last), first, last);
}

Napi::Value exercise(const Napi::CallbackInfo& info) {
  const Call call{info};
  const bool single = info[0].As<Napi::String>().Utf8Value() == "single";
  return Napi::Number::New(info.Env(), (single ? call.variant.single : call.variant.twice).exercise(call.whole(info[1])));
}

void applyStencil(const Napi::CallbackInfo& info) {
  const Call call{info};
  const auto job = call.object(0);
  const auto matrix = call.doubles(job.Get("matrix")), x = call.doubles(job.Get("x")), out = call.doubles(job.Get("out"));
  const auto offsets = call.ints(job.Get("offsets"));
  StencilProduct p{matrix.data, x.data, out.data, offsets.data, offsets.length / 3, call.whole(job.Get("width")),
                   {}, {}, {}, job.Get("scale").As<Napi::Number>().DoubleValue()};
  Index nodes = 1;
  for (uint32_t axis = 0; axis < 3; axis++) {
    auto along = [&](const char* key) { return call.whole(job.Get(key).As<Napi::Object>().Get(axis)); };
    nodes *= p.shape[axis] = along("shape"), p.lo[axis] = along("lo"), p.hi[axis] = along("hi");
    call.need(0 <= p.lo[axis] && p.hi[axis] <= p.shape[axis], "region");
  }
  call.need(p.entries <= 14 && matrix.length >= 2 * p.entries * nodes, "matrix");
  call.need(call.rowsOf(x, p.width) >= nodes && call.rowsOf(out, p.width) >= nodes, "block");
  call.variant.applyStencil(p);
}

void cellProducts(const Napi::CallbackInfo& info) {
  const Call call{info};
  const auto job = call.object(0);
  const auto a = call.doubles(job.Get("a")), b = call.doubles(job.Get("b")), out = call.doubles(job.Get("out"));
  CellProducts p{a.data, b.data, out.data, call.whole(job.Get("dimensions")), call.whole(job.Get("width")), {}, {}, {}};
  Index nodes = 1, cells = 1;
  for (uint32_t axis = 0; axis < 3; axis++) {
    auto along = [&](const char* key) { return call.whole(job.Get(key).As<Napi::Object>().Get(axis)); };
    nodes *= p.shape[axis] = along("shape"), p.lo[axis] = along("lo"), p.hi[axis] = along("hi");
    call.need(-1 <= p.lo[axis] && p.lo[axis] <= p.hi[axis] && p.hi[axis] <= p.shape[axis], "region");
    cells *= p.hi[axis] - p.lo[axis];
  }
  call.need((p.dimensions == 2 || p.dimensions == 3) && out.length >= (2 * cells) << p.dimensions, "out");
  call.need(call.rowsOf(a, p.width) >= nodes && call.rowsOf(b, p.width) >= nodes, "block");
  call.variant.cellProducts(p);
}

void addSparseProduct(const Napi::CallbackInfo& info) {
  const Call call{info};
  const auto matrix = call.object(1);
  const auto start = call.ints(matrix.Get("start")), columns = call.ints(matrix.Get("columns"));
  const auto out = call.doubles(info[0]), values = call.doubles(matrix.Get("values")), x = call.doubles(info[2]);
  const Index width = call.whole(info[3]), rows = start.length - 1, known = call.rowsOf(x, width);
  call.need(rows == call.rowsOf(out, width) && values.length >= 2 * columns.length, "matrix");
  for (Index i = 0; i < rows; i++) {
    call.need(0 <= start.data[i] && start.data[i + 1] <= columns.length, "start");
    for (Index e = start.data[i]; e < start.data[i + 1]; e++)
      call.need(0 <= columns.data[e] && columns.data[e] < known, "columns");
  }
  call.variant.addSparseProduct({start.data, columns.data, values.data, x.data, out.data, rows, width});
}

void denseProducts(const Napi::CallbackInfo& info) {
  const Call call{info};
  const auto job = call.object(0);
  const auto type = job.Get("values").As<Napi::TypedArray>().TypedArrayType();
  const bool single = type == napi_float32_array;
  call.need(single || type == napi_float64_array, "values");
  const auto values = call.span<void>(job.Get("values"), type), work = call.span<void>(job.Get("work"), type);
  const auto list = call.ints(job.Get("list")), inputs = call.ints(job.Get("inputs")), outputs = call.ints(job.Get("outputs"));
  const auto x = call.doubles(job.Get("x")), out = call.doubles(job.Get("out"));
  const DenseProducts p{reinterpret_cast<DenseProduct*>(list.data), inputs.data, outputs.data, values.data, work.data,
                        x.data, out.data, Index(list.length * sizeof(int32_t) / sizeof(DenseProduct)), inputs.length,
                        outputs.length, call.whole(job.Get("workRows")), call.whole(job.Get("width")), call.whole(info[1]),
                        call.whole(info[2]), job.Get("scale").As<Napi::Number>().DoubleValue(), job.Get("accumulate").ToBoolean()};
  const Index lanes = single ? 16 : 8;
  auto stripsOf = [&](Index columns) { return (columns + lanes - 1) / lanes; };
  auto within = [](Span<int32_t> rows, Index count) {
    return std::all_of(rows.data, rows.data + rows.length, [=](Index row) { return 0 <= row && row < count; });
  };
  call.need(0 <= p.first && p.first < p.end && p.end <= p.width, "columns");
  call.need(within(inputs, call.rowsOf(x, p.width)) && within(outputs, call.rowsOf(out, p.width)), "block");
  call.need(p.workRows >= inputs.length + outputs.length &&
                work.length >= 2 * lanes * stripsOf(p.end - p.first) * (p.workRows + 1), "work");
  for (const DenseProduct* q = p.list; q < p.list + p.count; q++) {
    const Index read = q->across ? q->columns : q->height, written = q->across ? q->height : q->columns;
    call.need(std::min({q->line, q->height, q->columns, q->from, q->to}) >= 0 && (q->across || !q->set) &&
                  2 * lanes * (q->line + q->height * stripsOf(q->columns)) <= values.length &&
                  std::max(q->from + read, q->to + written) <= p.workRows, "list");
  }
  (single ? call.variant.single : call.variant.twice).denseProducts(p);
}

#include "fourier-call.h"

void addDots(const Napi::CallbackInfo& info) {
  const Call call{info};
  const auto out = call.doubles(info[0]), x = call.doubles(info[1]), y = call.doubles(info[2]);
  call.need(x.length == y.length, "block");
  call.variant.dots(x.data, y.data, call.rowsOf(x, out.length / 2), out.length / 2, out.data);
}

template <bool ADD> void scaled(const Napi::CallbackInfo& info) {
  const Call call{info};
  const auto y = call.doubles(info[0]), a = call.doubles(info[1]), x = call.doubles(info[2]);
  call.need(x.length == y.length, "block");
  call.variant.addScaled(y.data, a.data, x.data, call.rowsOf(x, a.length / 2), a.length / 2, ADD);
}

void mixColumns(const Napi::CallbackInfo& info) {
  const Call call{info};
  const auto out = call.doubles(info[0]), weights = call.doubles(info[1]), x = call.doubles(info[2]);
  const Index rows = call.rowsOf(x, weights.length / 2);
  call.need(out.length == 2 * rows, "block");
  call.variant.mixColumns(x.data, weights.data, rows, weights.length / 2, out.data);
}

#include "footprints-calls.h"

// Gives advice on the whole pages inside an array, and returns its address.
uintptr_t advise(const Napi::CallbackInfo& info, int advice) {
  const auto bytes = Call{info}.span<char>(info[0], napi_uint8_array);
  const uintptr_t page = sysconf(_SC_PAGESIZE), start = reinterpret_cast<uintptr_t>(bytes.data);
  const uintptr_t from = (start + page - 1) / page * page, to = (start + bytes.length) / page * page;
  if (from < to) madvise(reinterpret_cast<void*>(from), to - from, advice);
  return start;
}

Napi::Value adoptPages(const Napi::CallbackInfo& info) {
#ifndef MADV_HUGEPAGE
  constexpr int MADV_HUGEPAGE = MADV_NORMAL;
#endif
  return Napi::Number::New(info.Env(), -advise(info, MADV_HUGEPAGE) % (1 << 21));
}

void releasePages(const Napi::CallbackInfo& info) { advise(info, MADV_DONTNEED); }

// Exports one object for each variant that this processor can run, the fastest first.
Napi::Object init(Napi::Env env, Napi::Object exports) {
  std::vector<const Variant*> variants;
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
    variants.push_back(&avx512);
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) variants.push_back(&avx2);
#endif
  variants.push_back(&simd128);
  auto list = Napi::Array::New(env);
  for (const Variant* variant : variants) {
    auto kernels = Napi::Object::New(env);
    auto define = [&](const char* name, auto function) {
      kernels.Set(name, Napi::Function::New(env, function, name, const_cast<Variant*>(variant)));
    };
    kernels.Set("name", variant->name);
    define("factorFronts", factorFronts);
    define("factorStep", factorStep);
    define("forward", substitute<true>);
    define("backward", substitute<false>);
    define("exercise", exercise);
    define("applyStencil", applyStencil);
    define("cellProducts", cellProducts);
    define("castFootprints", castFootprints);
    define("spreadPoints", spreadPoints);
    define("addSparseProduct", addSparseProduct);
    define("denseProducts", denseProducts);
    define("fourierPass", fourierPass);
    define("addDots", addDots);
    define("addScaled", scaled<true>);
    define("setScaled", scaled<false>);
    define("mixColumns", mixColumns);
    define("adoptPages", adoptPages);
    define("releasePages", releasePages);
    list.Set(list.Length(), kernels);
  }
  exports.Set("variants", list);
  return exports;
}

}  // namespace

NODE_API_MODULE(wavesweep, init)
