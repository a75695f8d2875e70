import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    // test/system is slow, or needs root, Slurm or a browser; .ci/run sets the variable.
    exclude: process.env.WAVESWEEP_SYSTEM_TESTS ? [] : ["test/system/**"],
    // Ending a thread that has a pending ZeroMQ receive aborts the process.
    pool: "forks",
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
