# A plane wave on a sound-soft disk that is 3 wavelengths across.
# Usage: npx wavesweep solve examples/disk.yaml --out out/disk
equation: disk-scattering
model: { radius: 0.15, outerRadius: 0.5, velocity: 343 } # metres, and m/s
frequencies: [3430]
sources: { planeWaves: [[1, 0]] } # along x
receivers: { from: [0.3, -0.35], to: [0.3, 0.35], count: 71 } # across its shadow
