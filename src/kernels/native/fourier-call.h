// The Node-API boundary of the Fourier kernel. Included in the addon's namespace. The contents of a
// plan's tables are trusted, since only one function builds them. The arguments are those of
// `callFlat` in ../fourier.ts.

struct FourierCall : Call {
  Span<double> numbers = doubles(info[0]);

  static bool isSingle(Napi::Value array) { return array.As<Napi::TypedArray>().TypedArrayType() == napi_float32_array; }
  Span<void> reals(Napi::Value array, bool single) const {
    return span<void>(array, single ? napi_float32_array : napi_float64_array);
  }

  FourierPlan plan(bool single) const {
    const auto radices = ints(info[1]), order = ints(info[2]);
    const auto twiddles = reals(info[3], single);
    Index length = 1, entries = 0;
    for (Index stage = radices.length; stage--;) {
      const Index r = radices.data[stage];
      need(r > 1 && r <= LARGEST_RADIX && (r % 2 || r == 2 || r == 4 || r == 8) && length < INT32_MAX, "radices");
      entries += r + length * (r - 1), length *= r;
    }
    const auto chirp = length == order.length ? Span<void>{} : reals(info[4], single);
    need(twiddles.length == 2 * entries && order.length <= length &&
             (length == order.length || chirp.length == 2 * (order.length + length)), "plan");
    return {order.length, length, radices.data, order.data, twiddles.data, chirp.data};
  }

  // The first two arrays have to be there.
  Lines lines(const FourierPass& p, int number, const char* key, Index length) const {
    const Napi::Value array = info[5 + number];
    if (number > 1 && array.IsUndefined()) return {};
    const bool single = isSingle(array);
    const auto values = reals(array, single);
    const double* own = numbers.data + 9 + 4 * number;
    const Lines lines{values.data, Index(own[0]), Index(own[1]), Index(own[2]), single, own[3] != 0};
    const double end = lines.start + (p.blocks - 1.0) * lines.blockPitch +
                       ((p.across ? length : p.lines) - 1.0) * lines.pitch + (p.across ? p.lines : length);
    need(std::min({lines.start, lines.pitch, lines.blockPitch}) >= 0 && 0 < length && length <= p.plan.size &&
             end * (lines.real ? 1 : 2) <= values.length, key);
    return lines;
  }
};

void fourierPass(const Napi::CallbackInfo& info) {
  const FourierCall call{{info}};
  const double* n = call.numbers.data;
  call.need(call.numbers.length == 33, "numbers");
  const bool single = call.isSingle(info[3]);
  FourierPass p{call.plan(single), Index(n[0]), Index(n[1]), Index(n[2]), Index(n[3]), n[4],
                n[5] != 0, n[6] != 0, n[7] != 0, n[8] != 0};
  p.from = call.lines(p, 0, "from", p.fromLength), p.to = call.lines(p, 1, "to", p.toLength);
  p.multiplier = call.lines(p, 2, "multiplier", p.plan.size), p.before = call.lines(p, 3, "before", p.fromLength);
  p.after = call.lines(p, 4, "after", p.toLength), p.add = call.lines(p, 5, "add", p.toLength);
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
