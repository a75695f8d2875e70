import { askOnce, checkJobId, type ServiceFlags } from "../remote.js";

export async function cancelCommand(
  id: string,
  flags: ServiceFlags & { readonly forget?: boolean },
): Promise<void> {
  const forget = flags.forget ?? false;
  const job = await askOnce(flags, { type: "cancel", id: checkJobId(id), forget });
  const state = job.state === "cancelled" ? "is cancelled" : `had already ended (${job.state})`;
  const files = forget ? " Its files are deleted." : "";
  process.stderr.write(`Job ${id} ${state}, with ${job.solved} of ${job.total} solved.${files}\n`);
}
