// One call of a spread as a workload: one shot of one stage, with a subdomain for each worker.
import { InputError } from "../../core/errors.js";
import type { ProgramName } from "../../inverse/programs.js";
import type { SharePart, ShareSetup } from "../../inverse/share-program.js";
import { subdomainCount } from "../../methods/method.js";
import type { ShareCall, ShareResult } from "../../methods/pieces/share.js";
import { shareEdges, TreeSum } from "../../methods/pieces/tree-sum.js";
import type { AnyStage, Capacity, Outline } from "../stage.js";
import type { Workload } from "../work.js";
import { BASE_BYTES, type Layout, shareBytes } from "./spread-data.js";

export interface PiecesWork {
  readonly kind: "pieces";
  readonly program: ProgramName;
  readonly pieces: number;
  /** Names what the workers hold. */
  readonly key: string;
  /** Without one, nothing is done. */
  readonly layout?: Layout;
  /** Left out once the workers have it. `data` are those of all pieces, if they are resident. */
  readonly holding?: { readonly shared: unknown; readonly data?: readonly unknown[] };
  /** Its pieces are in rising order. */
  readonly call: ShareCall;
  readonly trace?: boolean;
}

export interface PiecesResult {
  /** Those that the job was planned for, and how many of them had a share. */
  readonly workers: readonly Capacity[];
  readonly shares: number;
  /** Absent if the layout does not fit the workers, or if they lack what they were to hold. */
  readonly done?: ShareResult;
}

const IDLE = "idle";

function checkSizes({ pieces, layout, holding, call }: PiecesWork): void {
  const agree =
    call.first + call.pieces.length <= call.terms &&
    call.pieces.every((piece, at) => piece < pieces && piece >= (call.pieces[at - 1] ?? 0)) &&
    call.data?.length === (layout?.streamed ? call.pieces.length : undefined) &&
    holding?.data?.length === (holding && layout?.resident ? pieces : undefined);
  if (!agree) throw new InputError("The job's pieces do not agree with their data");
}

function stageFor(work: PiecesWork, workers: Capacity[]): AnyStage {
  const { program, pieces, layout, call } = work;
  const need = layout && shareBytes(layout, pieces, call.sumLength, workers);
  const shares = need?.fits ? Math.min(workers.length, pieces) : 1;
  const each = (bytes = 0): number[] => new Array(shares).fill(need?.fits ? bytes : 0);
  const grid = { shape: [pieces], spacing: [1], origin: [0] };
  return {
    frequency: 0,
    system: {
      discretisation: { frequencyHz: 0, shape: grid.shape, grid },
      decomposition: {
        method: program,
        precision: "double",
        cuts: [shareEdges(0, pieces, shares)],
      },
    },
    key: `${work.key} ${need?.fits ? shares : IDLE}`,
    ...{ workersPerCopy: shares, blockSize: 1, blocksInFlight: 1, pruned: false },
    memory: {
      residentBytes: each(need?.held),
      solveBytes: each(need?.passing),
      factorBytes: 0,
      baseBytes: need?.fits ? BASE_BYTES : 0,
    },
    ...{ factorSeconds: 0, solveSeconds: 1, factorFlops: 0 },
    reason: "Each worker takes an even share of the pieces.",
  };
}

export function piecesWorkload(work: PiecesWork): Workload<PiecesResult, SharePart[], Outline> {
  const { program, layout, holding, call } = work;
  checkSizes(work);
  let planned: Capacity[] = [];
  let parts: SharePart[] = [];
  const isIdle = ({ key }: AnyStage): boolean => key.endsWith(IDLE);
  const owned = ({ system }: AnyStage, share: number): number[] =>
    system.decomposition.cuts[0].slice(share, share + 2);

  function setup(stage: AnyStage, share: number): ShareSetup {
    if (!holding || isIdle(stage)) return { program: "pieces", name: program };
    const [first, end] = owned(stage, share);
    const resident = holding.data && { first, data: holding.data.slice(first, end) };
    return { program: "pieces", name: program, holding: { shared: holding.shared, resident } };
  }

  function order(stage: AnyStage, share: number): ShareCall {
    const shares = subdomainCount(stage.system.decomposition);
    const [from, to] = layout?.resident
      ? owned(stage, share).map((edge) => call.pieces.filter((piece) => piece < edge).length)
      : shareEdges(0, call.pieces.length, shares).slice(share);
    if (from === to || isIdle(stage)) return { sumLength: 0, terms: 0, first: 0, pieces: [] };
    const [pieces, data] = [call.pieces.slice(from, to), call.data?.slice(from, to)];
    return { ...call, first: call.first + from, pieces, data };
  }

  function gather(results: ShareResult[]): ShareResult {
    const tree = new TreeSum(call.terms);
    for (const branch of results.flatMap(({ sums }) => sums)) {
      if (branch.values.length !== call.sumLength)
        throw new Error("A worker returned a sum of the wrong length");
      tree.add(branch);
    }
    return { sums: tree.partialSums, each: results.flatMap(({ each }) => each) };
  }

  return {
    ...{ stages: 1, shots: 1, tolerance: 1, trace: work.trace, fields: [] },
    identity: { ...work },
    plan: (workers) => [stageFor(work, (planned = workers))],
    fallback: () => undefined,
    setup,
    order,
    combine: (_block, _stage, given) => given,
    absorb: (_block, given) => void (parts = given),
    result: () => ({
      workers: planned,
      shares: parts.length,
      ...(parts.every(({ done }) => done) && { done: gather(parts.map(({ done }) => done!)) }),
    }),
  };
}
