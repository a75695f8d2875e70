import { readFileSync } from "node:fs";
import type { Usage } from "../src/protocol/messages.js";

/** On Linux, getrusage counts the parent's memory at the fork too, so the kernel is asked instead. */
function peakBytes(): number {
  try {
    return 1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "latin1"))![1]);
  } catch {
    return 1024 * process.resourceUsage().maxRSS;
  }
}

export function currentUsage(): Usage {
  return {
    memoryBytes: process.memoryUsage.rss(),
    peakMemoryBytes: peakBytes(),
  };
}
