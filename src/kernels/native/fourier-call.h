// The Node-API boundary of the Fourier kernel. Included in the addon's namespace. The contents of a
// plan's tables are trusted, since only one function builds them.

struct FourierCall : Call {
  Napi::Object job = object(0);

  static bool isSingle(Napi::Value array) { return array.As<Napi::TypedArray>().TypedArrayType() == napi_float32_array; }
  Span<void> reals(Napi::Value array, bool single) const {
    return span<void>(array, single ? napi_float32_array : napi_float64_array);
  }

  FourierPlan plan(Napi::Object tables, bool single) const {
    const auto radices = ints(tables.Get("radices")), order = ints(tables.Get("order"));
    const auto twiddles = reals(tables.Get("twiddles"), single);
    Index length = 1, entries = 0;
    for (Index stage = radices.length; stage--;) {
      const Index r = radices.data[stage];
      need(r > 1 && r <= LARGEST_RADIX && (r % 2 || r == 2 || r == 4 || r == 8) && length < INT32_MAX, "radices");
      entries += r + length * (r - 1), length *= r;
    }
    const auto chirp = length == order.length ? Span<void>{} : reals(tables.Get("chirp"), single);
    need(twiddles.length == 2 * entries && order.length <= length &&
             (length == order.length || chirp.length == 2 * (order.length + length)), "plan");
    return {order.length, length, radices.data, order.data, twiddles.data, chirp.data};
  }

  Lines lines(const FourierPass& p, const char* key, Index length, bool optional = true) const {
    const Napi::Value value = job.Get(key);
    if (optional && value.IsUndefined()) return {};
    const auto of = value.As<Napi::Object>();
    const Napi::Value array = of.Get("values");
    const bool single = isSingle(array);
    const auto values = reals(array, single);
    const Lines lines{values.data, whole(of.Get("start")), whole(of.Get("pitch")), whole(of.Get("blockPitch")), single,
                      of.Get("real").ToBoolean()};
    const double end = lines.start + (p.blocks - 1.0) * lines.blockPitch +
                       ((p.across ? length : p.lines) - 1.0) * lines.pitch + (p.across ? p.lines : length);
    need(std::min({lines.start, lines.pitch, lines.blockPitch}) >= 0 && 0 < length && length <= p.plan.size &&
             end * (lines.real ? 1 : 2) <= values.length, key);
    return lines;
  }
};

void fourierPass(const Napi::CallbackInfo& info) {
  const FourierCall call{{info}};
  const auto& job = call.job;
  const auto tables = job.Get("plan").As<Napi::Object>();
  const bool single = call.isSingle(tables.Get("twiddles"));
  const Napi::Value scale = job.Get("scale");
  FourierPass p{call.plan(tables, single), call.whole(job.Get("blocks")), call.whole(job.Get("lines")),
                call.whole(job.Get("fromLength")), call.whole(job.Get("toLength")),
                scale.IsUndefined() ? 1 : scale.As<Napi::Number>().DoubleValue(), job.Get("across").ToBoolean(),
                job.Get("inverse").ToBoolean(), job.Get("hermitian").ToBoolean(), job.Get("conjugate").ToBoolean()};
  p.from = call.lines(p, "from", p.fromLength, false), p.before = call.lines(p, "before", p.fromLength);
  p.to = call.lines(p, "to", p.toLength, false), p.after = call.lines(p, "after", p.toLength);
  p.add = call.lines(p, "add", p.toLength), p.multiplier = call.lines(p, "multiplier", p.plan.size);
  call.need(p.across ? !p.multiplier.values : !p.hermitian, "across");
  call.need(!p.hermitian || !p.inverse || p.fromLength == p.plan.size / 2 + 1, "fromLength");

  // The lines in hand, and a tile more. Those of ordinary lengths keep their space between calls.
  struct alignas(LINE_BYTES) Line {
    char bytes[LINE_BYTES];
  };
  thread_local std::vector<Line> kept;
  std::vector<Line> passing;
  auto& space = p.plan.length <= 65536 ? kept : passing;
  try {
    if (Index(space.size()) < p.plan.length + 16) space.resize(p.plan.length + 16);
  } catch (const std::bad_alloc&) {
    call.need(false, "size");
  }
  p.scratch = space.data();
  (single ? call.variant.single : call.variant.twice).fourierPass(p);
}
