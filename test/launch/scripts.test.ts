import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { slurmShare } from "../../client/launch/agent.js";
import { batchScript, sbatchOptions } from "../../client/launch/batch-script.js";
import { agentCommand, BOOTSTRAP } from "../../client/launch/orders.js";
import { quote, SELF } from "../../client/launch/shell.js";

const folder = mkdtempSync(join(tmpdir(), "wavesweep-launch-"));
afterAll(() => rmSync(folder, { recursive: true }));

/** Stands in for wavesweep: prints its arguments, and then its input. */
const echo = join(folder, `it's $an "echo"`);
writeFileSync(echo, `#!/bin/sh\nprintf '%s\\0' "$@"; cat`, { mode: 0o755 });

const awkward = fc.string({ unit: fc.constantFrom(..."a ü'\"\\$`!*?#;&|<>(){}~%=-\n\t") });

test("any path reaches wavesweep through a batch script as it was", () => {
  fc.assert(
    fc.property(awkward, awkward, (path, out) => {
      const job = { name: path, path: `/${path}`, out, state: "", resume: false };
      const script = batchScript({ wavesweep: echo, keys: "/k" }, job);
      const printed = execFileSync("sh", ["-c", script], { cwd: folder, encoding: "utf8" });
      expect(printed.split("\0").slice(0, 5)).toEqual(
        ["launch", "slurm", "--here"].concat(`/${path}`, `--out=${out}`),
      );
    }),
    { seed: 1, numRuns: 60 },
  );
});

test("the remote shell starts the agent, and leaves it the orders", () => {
  const run = (path: string) =>
    spawnSync("sh", ["-c", quote(...BOOTSTRAP)], {
      input: `${agentCommand(path)}\norders\n`,
      env: { ...process.env, HOME: folder },
      encoding: "utf8",
    });
  expect(run(echo).stdout).toBe("launch\0agent\0orders\n");
  expect(run(echo.replace(folder, "~")).stdout).toBe("launch\0agent\0orders\n");
  expect(run("-a `b`")).toMatchObject({
    status: 127,
    stderr: "--wavesweep: -a `b` is not there\n",
  });
});

test("whole nodes are asked for unless the user says how much", () => {
  const sizes = (flags: object) => sbatchOptions(flags).filter((o) => /^--(excl|mem|cpus)/.test(o));
  expect(sizes({})).toEqual(["--exclusive", "--mem=0"]);
  expect(sizes({ mem: "8G" })).toEqual(["--exclusive", "--mem=8G"]);
  expect(sizes({ cpusPerTask: 4 })).toEqual(["--cpus-per-task=4"]);
  expect(sizes({ sbatch: ["--mem-per-cpu=1G"] })).toEqual(["--exclusive", "--mem-per-cpu=1G"]);
});

test("a worker takes its share of memory from Slurm only inside a step", () => {
  const job = { SLURM_CPUS_ON_NODE: "1", SLURM_MEM_PER_CPU: "100" };
  expect(slurmShare(job)).toEqual({});
  expect(slurmShare({ ...job, SLURM_STEP_ID: "0" })).toEqual({ threads: 1, memory: 80 * 2 ** 20 });
});

test.each([
  [["slurm", "-J", "a\nb", "--dry-run"], "control characters"],
  [["slurm", "--time", "2h"], "HOURS:MINUTES:SECONDS"],
  [["slurm", "--sbatch", "script.sh"], "one long option"],
  [["slurm", "absent.yaml"], "absent.yaml"],
  [["slurm", "--out", "x"], "--out needs a job"],
  [["slurm", "--here"], "needs an allocation"],
  [["slurm", "--wavesweep", "a\nb"], "one line"],
  [["ssh", "--hosts", "absent"], "absent: no such file"],
])("launch %j is bad usage, and leaves nothing behind", (args, cause) => {
  const { status, stderr } = spawnSync(SELF[0], [SELF[1], "launch", ...args], {
    cwd: folder,
    env: { HOME: folder },
    encoding: "utf8",
  });
  expect(stderr).toContain(cause);
  expect(status).toBe(2);
  expect(readdirSync(folder)).toHaveLength(1);
});
