/**
 * One subdomain's links to the others, for one block of right-hand sides. Messages with the same
 * sender, receiver and tag arrive in the order sent.
 */
export interface Exchange {
  readonly self: number;
  readonly subdomains: number;
  /** Never waits. The values are copied, so the caller may overwrite them at once. */
  send(to: number, tag: string, values: Float64Array): void;
  /** Rejects when the run is abandoned. */
  receive(from: number, tag: string): Promise<Float64Array>;
  /** Present while the run is traced. */
  readonly causes?: Causes;
}

/**
 * A trace takes each task, send and receive of a subdomain to wait for the one before it. A program
 * with branches that run side by side says where that is not so.
 */
export interface Causes {
  /** What the next operation would wait for: as a rule, the last one asked for. */
  latest(): readonly number[];
  follow(operations: readonly number[]): void;
}

/** The exchange of a system that is not cut up. */
export const alone: Exchange = {
  self: 0,
  subdomains: 1,
  send() {},
  receive: () => Promise.reject(new Error("There is no other subdomain to receive from")),
};

/**
 * The sum of `values` over all subdomains, returned to each. It runs up and down a fixed binary
 * tree, so the result does not depend on placement or timing.
 */
export async function sumOverSubdomains(
  exchange: Exchange,
  values: Float64Array,
): Promise<Float64Array> {
  const { self, subdomains } = exchange;
  const lowestBit = self === 0 ? Infinity : self & -self;
  const children: number[] = [];
  for (let bit = 1; bit < lowestBit && self + bit < subdomains; bit *= 2) children.push(self + bit);

  let sum: Float64Array = values.slice();
  for (const child of children) {
    const part = await exchange.receive(child, "sum");
    for (let i = 0; i < sum.length; i++) sum[i] += part[i];
  }
  if (self !== 0) {
    exchange.send(self - lowestBit, "sum", sum);
    sum = await exchange.receive(self - lowestBit, "sum");
  }
  for (const child of children.reverse()) exchange.send(child, "sum", sum);
  return sum;
}
