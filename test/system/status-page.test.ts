import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { chromium } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import type { ClusterStatus } from "../../src/protocol/status.js";
import { layeredJob, Sandbox } from "../support/processes.js";

const NAME = `<img src=x onerror="document.title='hit'"><script>alert(1) & \\n <!--`;
const WORKERS = ["<b>one</b>", `"two"><svg onload=alert(2)>`];

test("Chromium follows a running job, and shows names with markup as text", async () => {
  const box = new Sandbox();
  onTestFinished(() => box.close());
  const start = (...args: string[]) => box.start(args);
  await box.run(["keygen", "keys"]);
  const coordinator = start("coordinator", "--listen", "tcp://127.0.0.1:0", "--http", "0");
  const address = await coordinator.until(() => coordinator.stdout.trim());
  const url = readFileSync(box.path("wavesweep-state", "status.url"), "utf8").trim();

  const browser = await chromium.launch({
    executablePath: execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim(),
    args: ["--disable-gpu", "--disable-quic"],
  });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1200, height: 800 } });
  const complaints: string[] = [];
  page.on("console", (message) => complaints.push(message.text()));
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("dialog", (dialog) => complaints.push(dialog.message()));
  await page.goto(url);
  await page.getByText("No worker is connected.").waitFor();

  // From here on the page is never loaded again.
  const solver = { method: "l-sweeps", subdomains: [4, 2], blockSize: 2 };
  const receivers = { from: [15, 60], to: [1100, 70], count: 500 };
  const job = await box.writeJob(NAME, layeredJob({ sources: 500, receivers, solver }));
  for (const name of WORKERS)
    start("worker", "--coordinator", address, "--threads", "1", "--name", name);
  const solve = start("solve", job, "--coordinator", address, "--workers", "2");
  await page.locator(".convergence polyline").waitFor({ timeout: 60_000 });

  expect(new Set(await page.locator("bdi").allTextContents())).toEqual(new Set([NAME, ...WORKERS]));
  expect(await page.locator("section :is(img, script, b, [onload])").count()).toBe(0);
  expect(await page.title()).toBe("wavesweep");

  // Each subdomain has the colour that the table gives its owner.
  const reply = await fetch(url.replace("?", "status.json?"));
  const { workers, jobs } = (await reply.json()) as ClusterStatus;
  const fills = (selector: string) =>
    page.evaluate(
      (css) => [...document.querySelectorAll(css)].map((one) => getComputedStyle(one).fill),
      selector,
    );
  const colours = await fills("td rect");
  const owners = jobs[0].stages[0].copies.flatMap((copy) => copy.owners);
  expect([new Set(colours).size, new Set(owners).size]).toEqual([2, 2]);
  expect(await fills(".partition rect")).toEqual(
    owners.map((owner) => colours[workers.findIndex(({ id }) => id === owner)]),
  );

  solve.kill("SIGINT");
  await page.locator(".cancelled").waitFor();
  expect(complaints).toEqual([]);

  // Markup that did get in could not run.
  await page.addScriptTag({ content: "document.title = 'hit'" }).catch(() => {});
  expect(await page.title()).toBe("wavesweep");

  coordinator.kill("SIGTERM");
  await page.getByText("No answer from the coordinator").waitFor();
  expect(coordinator.stderr).toContain("status.url");
  expect(coordinator.stderr).not.toContain(new URL(url).searchParams.get("token"));
});
