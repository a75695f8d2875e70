// Work that falls into independent pieces: views, batches of particles or slabs of slices.
import type { Host } from "../../kernels/host.js";

/**
 * What a worker runs. `Shared`, `Data`, `Input` and `Own` are plain data. Typed arrays of floats or
 * Int32 in the first three arrive on a heap, so they can be handed to tasks as they are. Whatever
 * takes more than milliseconds goes through `host.compute`: the calling thread holds the sockets.
 */
export interface PieceProgram<Shared = never, Data = never, Input = never, Own = unknown> {
  /** Once on each worker. The host's heap lasts as long as the spread stays there. */
  open(shared: Shared, host: Host): Promise<Station<Data, Input, Own>>;
}

/** Once on each worker for each call. The host's heap lasts until the call ends. */
export type Station<Data, Input, Own> = (input: Input, host: Host) => Promise<Pass<Data, Own>>;

/**
 * Once for each piece, for up to `host.threads` of them at a time. The host's heap lasts until what
 * it returns has been copied.
 */
export type Pass<Data, Own> = (piece: Piece<Data>, host: Host) => Promise<Own>;

export interface Piece<Data> {
  readonly index: number;
  /** Not to be changed. */
  readonly data: Data;
  /** Zeros on the heap, as many as the call asked for. Takes the piece's term of the sum. */
  readonly sum: Float64Array;
}
