import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { showProgress } from "../../client/progress.js";

beforeEach(() => {
  vi.useFakeTimers();
  vi.stubEnv("TERM", "xterm");
});
afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

function recorded(options = {}) {
  const written = [];
  return { written, display: showProgress({ ...options, write: (text) => written.push(text) }) };
}

const halfway = { phase: "solving", solved: 8, total: 16, fraction: 0.5, secondsLeft: 90 };

test("a terminal gets a bar whose time left counts down between updates", () => {
  const { written, display } = recorded({ isTTY: true, columns: 120 });
  display.update(halfway);
  expect(written.at(-1)).toMatch(/^\rSolving +█{15}░{15} 50%, 8 of 16 solved, 1 min 30 s left/);
  vi.advanceTimersByTime(40_000);
  expect(written.at(-1)).toContain("50 s left");
});

test.each([10, 40, 80])("the bar never wraps in %i columns", (columns) => {
  const { written, display } = recorded({ isTTY: true, columns });
  display.update({ ...halfway, solved: 750_000, total: 1_500_000, secondsLeft: 3599 });
  expect(written[0].slice("\r".length, -"\x1b[K".length).length).toBeLessThan(columns);
});

test("a message goes above the bar, and closing leaves a clean line for good", () => {
  const { written, display } = recorded({ isTTY: true });
  display.update(halfway);
  display.message("a worker joined");
  display.close();
  display.update({ ...halfway, phase: "done" });
  const [bar] = written;
  expect(written).toEqual([bar, "\r\x1b[K", "a worker joined\n", bar, "\r\x1b[K"]);
  expect(vi.getTimerCount()).toBe(0);
});

test("a log gets a few dozen plain lines in an hour, however often the phase changes", () => {
  const { written, display } = recorded();
  for (let second = 0; second < 3600; second++) {
    display.update({ ...halfway, phase: second % 2 ? "solving" : "factoring" });
    vi.advanceTimersByTime(1000);
  }
  expect(written[0]).toBe("Factoring: 50%, 8 of 16 solved, 1 min 30 s left\n");
  expect(written.length).toBeGreaterThan(12);
  expect(written.length).toBeLessThan(40);
});
