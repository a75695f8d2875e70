// Preloaded into a process: as it ends, appends its peak resident bytes to the file $MEMORY_LOG.
/* eslint-disable @typescript-eslint/no-require-imports */
const { appendFileSync, existsSync, readFileSync } = require("node:fs");

// On Linux, maxRSS starts from that of the parent process.
const peakKilobytes = () =>
  existsSync("/proc/self/status")
    ? /VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1]
    : process.resourceUsage().maxRSS;

if (require("node:worker_threads").isMainThread)
  process.on("exit", () => appendFileSync(process.env.MEMORY_LOG, `${1024 * peakKilobytes()}\n`));
