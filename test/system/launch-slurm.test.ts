import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { packagePath } from "../../src/core/package.js";
import { Lab, until } from "./lab.js";
import { addressIn, expectLocalAnswer, expectNoSecrets } from "./launches.js";
import { freezeHalfWay, statusAt, writeJob } from "./launches.js";
import { startSlurm } from "./slurm.js";

const NODES = ["n1", "n2"];
let lab: Lab;

beforeAll(async () => {
  lab = await Lab.start(NODES);
  await startSlurm(lab, NODES);
});
afterAll(() => lab?.close());

async function submit(...args: string[]) {
  const { code, stdout, stderr } = await lab.wavesweep("launch", "slurm", ...args).ended;
  expect(code, stderr).toBe(0);
  return batchJob(stdout.trim());
}

function batchJob(id: string) {
  const path = join(lab.home, `wavesweep-${id}.log`);
  const log = () => (existsSync(path) ? readFileSync(path, "utf8") : "");
  const show = () => lab.run("scontrol", "show", "job", id);
  const end = () => {
    const pattern = /JobState=(COMPLETED|FAILED|CANCELLED|TIMEOUT).*ExitCode=(\S+)/s;
    return until(
      "the end",
      async () =>
        pattern
          .exec(await show())
          ?.slice(1)
          .join(" "),
      70,
    );
  };
  return { id, log, show, end };
}

test("a job stops at Slurm's time-limit signal, and resumes when launched again", async () => {
  const args = [writeJob(lab), "--nodes", "2", "--time", "10", "--out", "it's out", "--http"];
  const first = await submit(...args);
  const address = await addressIn(first.log);
  expect(address).toMatch(/^tcp:\/\/10\.77\.0\.2:/);

  // Slurm looks at time limits twice a minute. Frozen workers keep the job from ending before.
  await freezeHalfWay(lab, first.log);
  expectNoSecrets(lab, await lab.commandLines());
  const token = readFileSync(join(lab.home, "it's out/.launch/status.token"), "utf8").trim();
  await lab.run("scontrol", "update", `JobId=${first.id}`, "TimeLimit=1");
  expect(await first.end(), first.log()).toBe("FAILED 143:0");
  const kept = Number(/Cancelled with (\d+) of 300 solved/.exec(first.log())![1]);
  expect(kept).toBeGreaterThan(0);
  expect(kept).toBeLessThan(300);
  expect(first.log()).not.toContain(token);

  writeJob(lab, { hz: 11 });
  const changed = await lab.wavesweep("launch", "slurm", ...args).ended;
  expect(changed.code).toBe(2);
  expect(changed.stderr).toMatch(/have changed.*--restart/);

  writeJob(lab);
  const second = await submit(...args);
  expect(await second.end(), second.log()).toBe("COMPLETED 0:0");
  expect(Number(/(\d+) of 300 solved/.exec(second.log())![1])).toBeGreaterThanOrEqual(kept);
  await expectLocalAnswer(lab, "it's out");
  expectNoSecrets(lab, first.log() + second.log());
  expect(readdirSync(join(lab.home, "it's out")).sort()).toEqual(["data.npy", "report.json"]);
  expect(readdirSync(lab.home)).not.toContain("pwned");
});

test("a service keeps to its share of each node, and replaces a killed worker", async () => {
  // A flag outranks the environment.
  lab.env.SBATCH_PARTITION = "main";
  const service = await submit("-N", "2", "-c", "1", "--mem", "1000M", "-p", "other");
  delete lab.env.SBATCH_PARTITION;
  expect(await service.show()).toContain("Partition=other");
  const address = await addressIn(service.log);
  await until("the workers", () => service.log().includes("2 workers joined"));
  const { workers } = await statusAt(lab, address);
  expect(workers.map(({ name }) => name).sort()).toEqual(NODES);
  for (const worker of workers)
    expect(worker).toMatchObject({ threads: 1, budgetBytes: 800 * 2 ** 20 });

  await lab.run("sh", "-c", 'kill -KILL "$0"', ...(await lab.workersOn("n2")));
  await until("its successor", () => service.log().includes("n2: back"));
  const job = writeJob(lab, { sources: 4 });
  const flags = ["--coordinator", address, "--workers", "2", "--out", "served"];
  expect((await lab.wavesweep("solve", job, ...flags).ended).code).toBe(0);
  await expectLocalAnswer(lab, "served");

  await lab.run("scancel", service.id);
  await service.end();
  for (const node of NODES) expect(await lab.workersOn(node)).toEqual([]);
});

test("sbatch reads a dry run's script as it was meant", async () => {
  const name = String.raw`a "b" 'c' #d \e $(touch pwned) %j ü`;
  const flags = ["-J", name, "-N", "2", "-t", "1-2", "-A", "rocks", "--sbatch", "--comment=x y"];
  const queued = await lab.run("squeue", "-h", "-t", "all", "-o", "%i");
  const dry = await lab.wavesweep("launch", "slurm", writeJob(lab), ...flags, "--dry-run").ended;
  expect(await lab.run("squeue", "-h", "-t", "all", "-o", "%i")).toBe(queued);

  const script = lab.write("dry.sbatch", dry.stdout);
  await lab.run("shellcheck", "--severity=warning", script, packagePath("deploy/slurm.sbatch"));
  const id = (await lab.run("sbatch", "--parsable", "--hold", script)).trim();
  const fields = await lab.run("squeue", "-h", "-j", id, "-o", "%j|%D|%l|%a|%k");
  expect(fields).toBe(`${name}|2|1-02:00:00|rocks|x y\n`);
  await lab.run("scancel", id);
});

test("the template in deploy/ runs a job", async () => {
  const bin = `#!/bin/sh\nexec "${process.execPath}" "${packagePath("dist/cli.js")}" "$@"\n`;
  lab.write("wavesweep", bin, 0o755);
  const job = join(lab.home, writeJob(lab, { sources: 4 }));
  const sbatch = ["sbatch", "--parsable", "--nodes=2", `--chdir=${lab.folder}`];
  const path = `PATH=${lab.folder}:${lab.env.PATH}`;
  const id = await lab.run("env", path, ...sbatch, packagePath("deploy/slurm.sbatch"), job);
  expect(await batchJob(id.trim()).end()).toBe("COMPLETED 0:0");
  await expectLocalAnswer(lab, "out");
});

test("Slurm's refusal is passed on", async () => {
  const { code, stderr } = await lab.wavesweep("launch", "slurm", "-p", "nowhere").ended;
  expect(code).toBe(2);
  expect(stderr).toMatch(/Nothing was submitted.*invalid partition/is);
});
