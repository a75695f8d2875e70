import { resolve } from "node:path";
import { InputError } from "../../src/core/errors.js";
import { addKey, createKeys, keysFolder, type Role } from "../../src/protocol/keys.js";

export interface KeygenFlags {
  readonly add?: Role;
  readonly name?: string;
  readonly out?: string;
}

export function keygenCommand(given: string | undefined, { add, name, out }: KeygenFlags): void {
  const folder = keysFolder(given);
  if (add && name !== undefined && out !== undefined) {
    addKey(folder, { role: add, name }, resolve(out));
    process.stderr.write(`Allowed the ${add} ${name}. It needs the folder ${out} as its --keys.\n`);
  } else if ((add ?? name ?? out) !== undefined) {
    throw new InputError("--add, --name and --out go together");
  } else {
    createKeys(folder);
    process.stderr.write(
      `Made keys in ${folder}.\nA worker needs worker.key and coordinator.pub from it, ` +
        "and a client client.key and coordinator.pub.\n",
    );
  }
}
