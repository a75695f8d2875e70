import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdtempSync, readFileSync, rmSync, statSync } from "node:fs";
import { request, type RequestOptions } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { parseHttp } from "../../client/flags.js";
import { formatPage } from "../../coordinator/status-page/document.js";
import { serveStatus, type StatusPage } from "../../coordinator/status-page/index.js";
import { formatMetrics } from "../../coordinator/status-page/metrics.js";
import { InputError } from "../../src/core/errors.js";
import { sampleStatus } from "../support/statuses.js";

const root = mkdtempSync(join(tmpdir(), "wavesweep-page-"));
const status = sampleStatus("confidential");
const serve = (folder = mkdtempSync(join(root, "state")), port = 0) =>
  serveStatus({ host: "127.0.0.1", port }, folder, () => status);
const tokenOf = ({ url }: StatusPage) => new URL(url).searchParams.get("token");

let page: StatusPage;
beforeAll(async () => {
  page = await serve();
});
afterAll(async () => {
  await page.close();
  rmSync(root, { recursive: true });
});

async function ask(path: string, options: RequestOptions = {}) {
  const [response] = await once(request(page.url, { path, ...options }).end(), "response");
  return { code: response.statusCode, headers: response.headers, body: await text(response) };
}

test.each(["/", "/status.json", "/metrics"])("%s needs the token", async (path) => {
  const token = tokenOf(page)!;
  for (const query of ["", "?token=", `?token=${token.slice(1)}`, `?token=${token}0`, "?token=%"]) {
    const { code, body } = await ask(path + query);
    expect([code, body.includes("confidential"), body.includes(token)]).toEqual([
      403,
      false,
      false,
    ]);
  }
  expect((await ask(`${path}?token=${token}`)).body).toContain("confidential");
  const headers = { authorization: `Bearer ${token}` };
  expect((await ask(path, { headers })).body).toContain("confidential");
});

test("only reads of the three routes, under this machine's names, are answered", async () => {
  const query = `?token=${tokenOf(page)}`;
  const codeOf = async (path: string, options = {}) => (await ask(path + query, options)).code;
  expect(await codeOf("/", { headers: { host: "localhost:9000" } })).toBe(200);
  expect(await codeOf("/", { headers: { host: "[::1]:9000" } })).toBe(200);
  expect(await codeOf("/", { headers: { host: "localhost.example" } })).toBe(421);
  expect(await codeOf("/", { method: "HEAD" })).toBe(200);
  for (const method of ["POST", "PUT", "DELETE", "OPTIONS"])
    expect(await codeOf("/", { method })).toBe(405);
  for (const path of ["/status.token", "/../status.token", "//"])
    expect(await codeOf(path)).toBe(404);
  expect(JSON.parse((await ask(`/status.json${query}`)).body)).toEqual(status);
});

test("the token is private and outlives a restart, unless others could read it", async () => {
  const folder = mkdtempSync(join(root, "state"));
  const first = await serve(folder);
  expect(readFileSync(first.urlFile, "utf8")).toBe(`${first.url}\n`);
  for (const name of ["status.url", "status.token"])
    expect(statSync(join(folder, name)).mode & 0o077).toBe(0);
  await first.close();
  expect(existsSync(first.urlFile)).toBe(false);

  const second = await serve(folder);
  await second.close();
  chmodSync(join(folder, "status.token"), 0o644);
  const third = await serve(folder);
  await third.close();
  expect(tokenOf(second)).toBe(tokenOf(first));
  expect(tokenOf(third)).not.toBe(tokenOf(first));
});

test("a port alone means loopback, and one that is taken is bad input", async () => {
  for (const address of ["80", ":80"])
    expect(parseHttp(address)).toEqual({ host: "127.0.0.1", port: 80 });
  expect(parseHttp("[::1]:80")).toEqual({ host: "::1", port: 80 });
  expect(() => parseHttp("job.yaml")).toThrow("PORT");
  await expect(serve(undefined, Number(new URL(page.url).port))).rejects.toThrow(InputError);
});

const names = fc.string({ unit: fc.constantFrom(..."an <>&'\"\\\n{},=#é😀"), minLength: 1 });

test("no name changes the page's markup", () => {
  const tags = (name: string) => formatPage(sampleStatus(name), "t").replace(/>[^<]*/g, ">");
  fc.assert(
    fc.property(names, (name) => tags(name) === tags("plain")),
    { seed: 1 },
  );
});

test("a 3D partition shows each subdomain once, at its place", () => {
  const cuts = [0, 1, 2].map((axis) => [0, 10 + axis, 30]);
  const copies = [{ owners: Array(8).fill("w1"), factored: Array(8).fill(true), blocksRunning: 1 }];
  const cells = formatPage(sampleStatus("w", { cuts, copies }), "t").matchAll(
    /<rect x="(\d+)" y="(\d+)"[^>]*><title>Subdomain (\d+)/g,
  );
  expect([...cells].map(([, x, z, number]) => `${number}: ${x} ${z}`).join(", ")).toBe(
    "0: 0 0, 1: 0 12, 4: 10 0, 5: 10 12, 2: 0 0, 3: 0 12, 6: 10 0, 7: 10 12",
  );
});

test("Prometheus's own parser reads back every name and value", ({ skip }) => {
  const python = (script: string, input = "") =>
    spawnSync("/usr/bin/python3", ["-c", script], { input, encoding: "utf8", maxBuffer: 1e8 });
  if (python("import prometheus_client").status !== 0) skip("needs python3-prometheus-client");
  const samples = fc.sample(names, { seed: 2, numRuns: 50 });
  const { stdout, stderr } = python(
    `import json, sys
from prometheus_client.parser import text_string_to_metric_families as parse
print(json.dumps([[[s.name, s.labels, s.value] for f in parse(text) for s in f.samples]
                  for text in json.load(sys.stdin.buffer)]))`,
    JSON.stringify(samples.map((name) => formatMetrics(sampleStatus(name)))),
  );
  expect(stderr).toBe("");
  const parsed = JSON.parse(stdout);
  for (const [at, name] of samples.entries())
    expect(parsed[at]).toEqual(
      expect.arrayContaining([
        ["wavesweep_job_solves_done", { id: "j1", name, owner: name }, 3],
        ["wavesweep_worker_memory_bytes", { id: "w2", name }, 2e9],
        ["wavesweep_stage_worst_residual", { id: "j1", stage: "0", hz: "5" }, 2e-6],
        ["wavesweep_jobs", { state: "solving" }, 1],
        ["wavesweep_jobs_ended_total", { state: "converged" }, 7],
      ]),
    );
  expect(stdout).not.toContain("j0");
});
