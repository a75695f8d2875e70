// An imaging job on the calling thread, without sockets or files: for tests and benchmarks.
import { programs } from "../../inverse/programs.js";
import { type Host, inlineHost, scopedHost, withScope } from "../../kernels/host.js";
import { openShare, type Share } from "../../methods/pieces/share.js";
import { readPieces } from "./spread-data.js";
import type { ImagingJob, Results, Services, Spread, SpreadSpec, Step } from "./problem.js";

/** Closing the host's heap frees what the services hold. */
export function inlineServices(host: Host = inlineHost()): Services {
  function spread<Input, Own>({
    program,
    shared,
    pieces: count,
    data,
  }: SpreadSpec): Spread<Input, Own> {
    let share: Promise<Share> | undefined;
    return {
      threads: async () => host.threads,
      async run(input, { pieces = [...Array(count).keys()], sumLength = 0 } = {}) {
        const run = await (share ??= programs[program]().then((loaded) =>
          openShare(loaded, { shared }, host),
        ));
        const rising = pieces.toSorted((a, b) => a - b);
        const read = data && (await readPieces(data, rising));
        const call = {
          input,
          sumLength,
          terms: pieces.length,
          first: 0,
          pieces: rising,
          data: read,
        };
        const { sums, each } = await withScope(host, (own) => run(call, own));
        return {
          sum: sums[0]?.values ?? new Float64Array(sumLength),
          each: pieces.map((piece) => each[rising.indexOf(piece)] as Own),
        };
      },
    };
  }
  return { spread, host: async () => host, message() {} };
}

/** Runs a job to its end. */
export async function reconstruct(
  job: ImagingJob,
  services?: Services,
): Promise<{ results: Results; history: Step[] }> {
  const host = scopedHost(inlineHost());
  try {
    const run = await job.start(services ?? inlineServices(host));
    const history: Step[] = [];
    while (!run.finished) history.push(...[(await run.step()) ?? []].flat());
    return { results: await run.results(true), history };
  } finally {
    host.heap.close();
  }
}
