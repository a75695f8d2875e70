# Writes one small model, in 2D and in 3D, in many formats, with other people's programs.
import gzip, shutil, struct
import h5py, scipy.io, segyio, numpy as np

x, z = np.ogrid[:12, :9]
v = (1500 + 3 * x + 100 * z).astype("f4")
cube = (v[:5, None, :] + 20 * np.arange(4)[None, :, None]).astype("f4")

for kind in "f2 f4 f8 g i2 i4 i8 u2 u4 u8".split():
    for order, name in ("<", "le"), (">", "be"):
        np.save(f"{kind}-{name}.npy", (v if kind != "f2" else v // 2).astype(order + kind))
np.save("fortran.npy", np.asfortranarray(v))
np.save("zx.npy", v.T.copy())
np.save("cube-zyx.npy", cube.T)
np.save("complex.npy", (v + 2j * v).astype(">c8"))
np.save("objects.npy", np.array([{}]), allow_pickle=True)
with open("version3.npy", "wb") as file:
    np.lib.format.write_array(file, v, version=(3, 0))
v.tofile("raw.bin")
v.T.astype(">f8").tofile("raw-zx-f8.bin")
scipy.io.FortranFile("record.bin", "w").write_record(v)
np.savetxt("spaces.txt", v.T, header="velocity in m/s")
np.savetxt("commas.csv", v, delimiter=",", fmt="%d")

scipy.io.savemat("plain.mat", {"vp": v.astype("f8"), "dx": 10.0, "note": "text"})
scipy.io.savemat("packed.mat", {"vp": v.T, "rho": v}, do_compression=True)
scipy.io.savemat("struct.mat", {"model": {"name": "a", "none": [], "vp": v, "dx": 10}}, do_compression=True)
scipy.io.savemat("cube.mat", {"vp": cube})
with h5py.File("v73.mat", "w", userblock_size=512) as file:
    file.create_dataset("vp", data=v.T.astype("f8"), compression="gzip").attrs["MATLAB_class"] = np.bytes_("double")
    file.create_dataset("note", data=np.ones((4, 3), "u2")).attrs["MATLAB_class"] = np.bytes_("char")
with open("v73.mat", "r+b") as file:
    file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")

with h5py.File("nested.h5", "w") as file:
    vp = file.create_dataset("model/vp", data=(v.T / 1000.0).astype(">f8"), chunks=(2, 5), compression="gzip", shuffle=True)
    vp.attrs["units"] = "km/s"
    vp.dims[0].label, vp.dims[1].label = "z", "x"
    file["model/x"] = np.arange(12)
with h5py.File("cube.h5", "w") as file:
    file["vp"] = cube.astype("i2")
    file["loop"] = h5py.SoftLink("/nowhere")
with h5py.File("complex.h5", "w") as file:
    file["u"] = v + 2j * v
with h5py.File("lzf.h5", "w") as file:
    file.create_dataset("vp", data=np.ones((99, 99)), compression="lzf")
with h5py.File("hollow.h5", "w") as file:
    file.create_dataset("vp", (40000, 40000), "f4", chunks=(100, 100))


def segy(name, traces, headers, code=5, endian="big", texts=0):
    spec = segyio.spec()
    spec.samples, spec.tracecount, spec.format = range(9), len(traces), code
    spec.endian, spec.ext_headers = endian, texts
    with segyio.create(name, spec) as file:
        file.bin.update(hdt=10000)
        for at, (trace, header) in enumerate(zip(traces, headers)):
            file.trace[at], file.header[at] = trace.astype(file.dtype), {115: 9, 117: 10000, **header}


line = [{71: -10, 181: 100 * at} for at in range(12)]
for code in 1, 2, 5:
    for endian in "big", "little":
        segy(f"code{code}-{endian}.sgy", v, line, code, endian)
segy("texts.sgy", v, line, texts=2)
segy("backward.sgy", v[::-1], line[::-1])
segy("bare.sgy", v, [{}] * 12)
place = lambda i, j: {189: 7 + 2 * i, 193: 30 + j, 181: 10 * i, 185: 10 * j}
by_inline = [(i, j) for i in range(5) for j in range(4)]
by_crossline = [(i, j) for j in range(4) for i in range(5)]
for name, cells in ("inline", by_inline), ("crossline", by_crossline), ("holed", by_inline[:-1]):
    segy(f"cube-{name}.sgy", [cube[c] for c in cells], [place(*c) for c in cells])
segy("cube-bytes.sgy", cube.reshape(20, 9), [{9: i, 21: j} for i, j in by_inline])

# segyio writes neither the rarer sample formats nor revision 2's layout, so these follow the standard.
def revision2(name, code, encode, end=">", extra=0):
    head = bytearray(b" " * 3200 + bytes(400))
    for byte, kind, value in (3225, "h", code), (3269, "i", 9), (3273, "d", 1e4), (3297, "i", 0x01020304), (3501, "B", 2), (3505, "h", -1), (3507, "i", extra), (3513, "Q", 12), (3529, "i", 1):
        struct.pack_into(end + kind, head, byte - 1, value)
    head += b"((Notes))".ljust(3200) + "((SEG: EndText))".ljust(3200).encode("cp037")
    for at, trace in enumerate(v):
        head += bytes(180) + struct.pack(end + "i", 10 * at) + bytes(56 + 240 * extra) + b"".join(map(encode, trace))
    open(name, "wb").write(head + b" " * 3200)


for code, size in (3, 2), (7, 3), (9, 8), (10, 4), (11, 2), (12, 8), (15, 3):
    for end, order in (">", "big"), ("<", "little"):
        revision2(f"code{code}-{order}.sgy", code, lambda a: int(a).to_bytes(size, order), end)
revision2("code6-big.sgy", 6, lambda a: struct.pack(">d", a), extra=1)
revision2("code4-big.sgy", 4, lambda a: struct.pack(">BBH", 0, 2, int(4 * a)))

for end, order in (">", "big"), ("<", "little"):
    header = bytes(114) + struct.pack(end + "H", 9) + bytes(64) + struct.pack(end + "4f", 10, 0, 10, 0) + bytes(44)
    open(f"{order}.su", "wb").write(b"".join(header + trace.astype(end + "f4").tobytes() for trace in v))

axes = "n1=3\nn1=9 d1=0.01 unit1=km n2=12 d2=10 unit2=m #n2=99\n"
open("pair.rsf", "w").write(axes + 'in="/gone/pair.rsf@" data_format="native_float"\n')
v.tofile("pair.rsf@")
open("single.rsf", "wb").write((axes + 'in="stdin" data_format="xdr_int"\n\f\f\4').encode() + v.astype(">i4").tobytes())
open("ascii.rsf", "w").write(axes + 'in="stdin" data_format="ascii_float"\n\f\f\4' + " ".join(map(str, v.ravel())))
open("turned.H", "w").write('n1=12 n2=9 d1=10 d2=10 label1="X" label2="Depth" unit="km/s" in=turned.H@\n')
(v.T / 1000).astype(">f4").tofile("turned.H@")
open("cube.rsf", "w").write("n1=9 n2=5 n3=4 d1=10 d2=10 d3=10 in=cube.rsf@\n")
cube.transpose(1, 0, 2).tofile("cube.rsf@")

for name in "f4-le.npy raw.bin commas.csv packed.mat v73.mat nested.h5 code1-big.sgy little.su single.rsf".split():
    shutil.copy(name, "nameless-" + name.replace(".", "-"))
    open(name + ".gz", "wb").write(gzip.compress(open(name, "rb").read()))
