"""One convolution through scipy.fft on one thread, timed. convolution.ts runs this.

Arguments: a folder with x.npy and multiplier.npy, the padded shape, and the seconds to spend.
Writes y.npy, and prints the least time of the plain way and of one that skips the padding's lines.
"""
import json
import sys
import time

import numpy as np
from scipy import fft

folder, padded, seconds = sys.argv[1], json.loads(sys.argv[2]), float(sys.argv[3])
x, multiplier = np.load(f"{folder}/x.npy"), np.load(f"{folder}/multiplier.npy")
real = not np.iscomplexobj(x)
last = x.ndim - 1
if real:
    multiplier = np.ascontiguousarray(multiplier[..., : padded[-1] // 2 + 1])
forward, backward = (fft.rfft, fft.irfft) if real else (fft.fft, fft.ifft)


def plain():
    spectrum = (fft.rfftn if real else fft.fftn)(x, padded)
    spectrum *= multiplier
    y = (fft.irfftn if real else fft.ifftn)(spectrum, padded, overwrite_x=True)
    return y[tuple(slice(n) for n in x.shape)]


def pruned():
    y = forward(x, padded[last])
    for axis in reversed(range(last)):
        y = fft.fft(y, padded[axis], axis, overwrite_x=True)
    y *= multiplier
    for axis in range(last):
        y = fft.ifft(y, axis=axis, overwrite_x=True)[(slice(None),) * axis + (slice(x.shape[axis]),)]
    return backward(y, padded[last], overwrite_x=True)[..., : x.shape[last]]


def least(run):
    times, end = [], time.perf_counter() + seconds
    while len(times) < 3 or time.perf_counter() < end:
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return min(times)


np.save(f"{folder}/y.npy", np.ascontiguousarray(pruned()))
print(json.dumps({"plain": least(plain), "pruned": least(pruned)}))
