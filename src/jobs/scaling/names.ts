export const EXPERIMENTS = ["strong", "threads", "weak", "frequency", "pipeline"] as const;
export type Experiment = (typeof EXPERIMENTS)[number];
