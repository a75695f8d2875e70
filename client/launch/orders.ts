// What passes between a launcher and the agent that it starts on a machine. The launcher writes
// two lines to standard input: a shell command that starts the agent, and the agent's orders.
// Nothing of the user's is on the remote command line, where other users could read it and a login
// shell of unknown kind would parse it.
import type { Identity } from "../../src/protocol/curve.js";
import { quote, SELF } from "./shell.js";

export interface Orders {
  readonly version: string;
  readonly coordinator: string;
  readonly identity: Identity;
  readonly name: string;
  readonly threads?: number;
  readonly memory?: number;
  /** Seconds without a coordinator, after which the worker ends. */
  readonly giveUp?: number;
}

/** The agent prints this line whenever the coordinator takes it on. */
export const JOINED = "wavesweep-agent-joined";

/** Starts what wavesweep itself says, among the banners and notices of ssh and srun. */
export const OWN_WORDS = "wavesweep: ";

/** The remote command. `read` takes no more than its line, which leaves the orders to the agent. */
export const BOOTSTRAP = ["sh", "-c", 'IFS= read -r line && eval "$line"'];

/** Without a path, the agent is this same installation if that is visible, or else on the PATH. */
export function agentCommand(path?: string): string {
  const tryAgent = (test: string, command: string): string =>
    `if ${test} >/dev/null; then exec ${command} launch agent; fi; `;
  const fail = (text: string): string => `printf '%s\\n' ${quote(text)} >&2; exit 127`;
  if (path !== undefined) {
    const word = path.startsWith("~/") ? `"$HOME"/${quote(path.slice(2))}` : quote(path);
    return tryAgent(`command -v -- ${word}`, word) + fail(`--wavesweep: ${path} is not there`);
  }
  const [node, script] = SELF;
  return (
    tryAgent(`test -x ${quote(node)} && test -r ${quote(script)}`, quote(...SELF)) +
    tryAgent("command -v wavesweep", "wavesweep") +
    fail(
      `wavesweep is neither at ${script} nor on the PATH there. ` +
        "Install it, or give its path with --wavesweep.",
    )
  );
}
