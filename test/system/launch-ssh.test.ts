import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { packagePath, version } from "../../src/core/package.js";
import { Lab, until } from "./lab.js";
import { addressIn, expectLocalAnswer, expectNoSecrets } from "./launches.js";
import { freezeHalfWay, statusAt, writeJob } from "./launches.js";

/** `bare` has no wavesweep, `old` has another version on its PATH, and `down` has no sshd. */
const NODES = ["n1", "n2", "bare", "old", "down"];
let lab: Lab;
let sshConfig: string;

beforeAll(async () => {
  lab = await Lab.start(NODES);
  const file = (name: string) => join(lab.folder, name);
  await lab.run("mkdir", "/run/sshd");
  for (const key of ["host", "user"])
    await lab.run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", file(key));
  lab.write("known", `* ${readFileSync(file("host.pub"))}`);
  sshConfig = lab.write(
    "ssh_config",
    `IdentityFile ${file("user")}\nUserKnownHostsFile ${file("known")}\nHost alias\nHostName n1\n`,
  );
  const sshdConfig = lab.write(
    "sshd_config",
    `HostKey ${file("host")}\nAuthorizedKeysFile ${file("user.pub")}\n` +
      "StrictModes no\nPidFile none\nPort 22\nPort 2222\n",
  );

  mkdirSync(file("old"));
  cpSync(packagePath("dist"), file("old/dist"), { recursive: true });
  symlinkSync(packagePath("node_modules"), file("old/node_modules"));
  lab.write("old/package.json", JSON.stringify({ type: "module", version: "0.0.1" }));
  const old = `#!/bin/sh\nexec "${process.execPath}" ${file("old/dist/cli.js")} "$@"\n`;
  lab.write("old/wavesweep", old, 0o755);

  // No node sees the user's keys, job or results.
  const daemons = NODES.slice(0, -1).map((node) => {
    const path = `-oSetEnv=PATH=${node === "old" ? `${file("old")}:` : ""}/usr/bin:/bin`;
    const hidden = node.startsWith("n") ? [lab.home] : [lab.home, packagePath("dist")];
    return lab.spawnOn(node, ["/usr/sbin/sshd", "-De", "-f", sshdConfig, path], hidden);
  });
  await until("sshd", () => daemons.every(({ output }) => /port 22\./.test(output.stderr)));
});
afterAll(() => lab?.close());
afterEach(async () => {
  for (const node of NODES)
    await until(`no worker on ${node}`, async () => (await lab.workersOn(node)).length === 0, 10);
});

function launch(hosts: string, ...args: string[]) {
  writeFileSync(join(lab.home, "my hosts"), hosts);
  return lab.wavesweep("launch", "ssh", "--hosts", "my hosts", "--ssh-config", sshConfig, ...args);
}

test("a job on hosts that share no files survives a killed worker, and resumes after Ctrl-C", async () => {
  const args = ["# ours\nalias slots=1\nroot@n2:2222 1\n", writeJob(lab), "--out", "o ut"] as const;
  const first = launch(...args);
  const address = await addressIn(() => first.output.stderr);
  expect(address).toMatch(/^tcp:\/\/10\.77\.0\.1:/);
  let thaw = await freezeHalfWay(lab, () => first.output.stderr);
  first.kill("SIGINT");
  await until("the cancellation", () => first.output.stderr.includes("Cancelled"));
  await thaw();
  const { code, stderr } = await first.ended;
  expect(code, stderr).toBe(130);
  const kept = Number(/Cancelled with (\d+) of 300 solved/.exec(stderr)![1]);
  expect(kept).toBeGreaterThan(0);

  const second = launch(...args);
  thaw = await freezeHalfWay(lab, () => second.output.stderr);
  await lab.run("sh", "-c", 'kill -KILL "$0"', ...(await lab.workersOn("n2")));
  await thaw();
  const end = await second.ended;
  expect(end.code, end.stderr).toBe(0);
  expect(end.stderr).toContain("n2:2222: starting its worker again");
  expect(Number(/(\d+) of 300 solved/.exec(end.stderr)![1])).toBeGreaterThanOrEqual(kept);
  await expectLocalAnswer(lab, "o ut");
  expect(readdirSync(lab.home)).not.toContain("pwned");
});

test("a detached service takes more workers, and --stop ends it", async () => {
  const started = await launch("n1 slots=1 memory=1GB\n", "--detach").ended;
  expect(started.code, started.stderr).toBe(0);
  const address = started.stdout.trim();
  expect((await launch("n1\n").ended).stderr).toContain("have a launch already");

  writeFileSync(join(lab.home, "more"), "n2\n");
  const flags = ["--hosts", "more", "--ssh-config", sshConfig, "--coordinator", address];
  const more = lab.wavesweep("launch", "ssh", ...flags, "--threads", "3");
  await until("the second worker", () => more.output.stdout);
  expect((await statusAt(lab, address)).workers).toMatchObject([
    { name: "n1", threads: 1, budgetBytes: 1e9 },
    { name: "n2", threads: 3 },
  ]);
  expectNoSecrets(lab, (await lab.commandLines()) + started.stderr + more.output.stderr);

  more.kill("SIGTERM");
  expect((await more.ended).code).toBe(0);
  expect((await launch("", "--stop").ended).stderr).toBe("Stopped.\n");
  expect((await launch("", "--stop").ended).stderr).toContain("No launch is running");
});

test("every host that fails is named with its cause", async () => {
  const hosts = "n1\nbare\nold\ndown\nnobody@n2\n";
  const { code, stderr } = await launch(hosts, "--detach").ended;
  expect(code).toBe(1);
  expect(stderr).toContain("4 of 5 workers did not start");
  expect(stderr).toMatch(/bare: wavesweep is neither at .* --wavesweep/);
  expect(stderr).toContain(`old: it has version 0.0.1, but the launcher has ${version}`);
  expect(stderr).toMatch(/down: .*Connection refused/);
  expect(stderr).toMatch(/n2: .*Permission denied.*cannot prompt/s);
});

test("--keep-going solves on the hosts that have the executable named", async () => {
  const wrapper = `#!/bin/sh\necho Welcome\nexec "${process.execPath}" "${packagePath("dist/cli.js")}" "$@"\n`;
  const path = lab.write("Ann's $wave sweep", wrapper, 0o755);
  const job = writeJob(lab, { sources: 4 });
  const { code, stderr } = await launch("n1\ndown\n", job, "--keep-going", "--wavesweep", path)
    .ended;
  expect(code, stderr).toBe(0);
  expect(stderr).toContain("Warning: 1 of 2 workers did not start");
  await expectLocalAnswer(lab, "out");
  const modeOf = (name: string) => statSync(join(lab.home, name)).mode;
  expect(modeOf("out")).toBe(modeOf("local"));
});

test("a host that cannot reach the coordinator says so", async () => {
  const { code, stderr } = await launch("n1\n", "--interface", "lo").ended;
  expect(code).toBe(1);
  expect(stderr).toMatch(/n1: it cannot reach the coordinator at tcp:\/\/127\.0\.0\.1/);
});

test("a job whose last worker leaves ends, keeping its blocks", async () => {
  const run = launch("n1 slots=1\n", writeJob(lab), "--out", "left");
  const thaw = await freezeHalfWay(lab, () => run.output.stderr);
  await lab.run("sh", "-c", 'kill -TERM "$0"', ...(await lab.workersOn("n1")));
  await thaw();
  const { code, stderr } = await run.ended;
  expect(code).toBe(1);
  expect(stderr).toMatch(/finished work is kept.*No worker is left/s);
});

test("a launcher that is killed outright leaves no process behind", async () => {
  const run = launch("n1 slots=1\n", writeJob(lab), "--out", "killed");
  const thaw = await freezeHalfWay(lab, () => run.output.stderr);
  run.kill("SIGKILL");
  await thaw();
  await until(
    "its processes",
    async () => !/launch\0(client|agent)/.test(await lab.commandLines()),
    15,
  );
});

test("the tunnel that a coordinator suggests reaches its status page", async () => {
  const state = join(lab.folder, "state");
  const cli = [process.execPath, packagePath("dist/cli.js")];
  await lab.wavesweep("keygen").ended;
  const coordinator = lab.spawnOn("n1", [...cli, "coordinator", "--state", state, "--http"]);
  const advice = await until("advice", () => /ssh (-N [^"]*)/.exec(coordinator.output.stderr)?.[1]);
  const tunnel = lab.spawn(["ssh", "-F", sshConfig, ...advice!.split(" ")]);
  const url = readFileSync(join(state, "status.url"), "utf8").trim();
  const get = "fetch(process.argv[1]).then((reply) => reply.text()).then(console.log, () => {})";
  const page = await until("the page", () => lab.run(process.execPath, "-e", get, url));
  expect(page).toContain("No worker is connected.");
  for (const running of [tunnel, coordinator]) running.kill("SIGTERM");
});

test("an inversion resumes too", async () => {
  const job = writeJob(lab, { sources: 2, hz: 4 });
  expect((await lab.wavesweep("solve", job, "--out", "observed").ended).code).toBe(0);
  const forward = JSON.parse(readFileSync(join(lab.home, job), "utf8"));
  const fwi = {
    ...{ ...forward, problem: "fwi", observed: "observed/data.npy" },
    model: { ...forward.model, velocity: 2050 },
    inversion: { iterations: 12, bounds: [1800, 2300] },
  };
  writeFileSync(join(lab.home, "fwi.json"), JSON.stringify(fwi));
  const first = launch("n1 slots=1\n", "fwi.json", "--out", "fwi");
  await until("an iteration", () => first.output.stderr.includes("iteration 1 of"));
  first.kill("SIGTERM");
  expect((await first.ended).code).toBe(143);
  const { code, stderr } = await launch("n2 slots=1\n", "fwi.json", "--out", "fwi").ended;
  expect(code, stderr).toBe(0);
  expect(stderr).toMatch(/Resuming after [1-9].*Finished/s);
  expect(readdirSync(join(lab.home, "fwi"))).toContain("model.npy");
});
