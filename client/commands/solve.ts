export async function solveCommand(path: string, flags: unknown): Promise<void> {
  throw new Error(`solve is not wired to the workers yet (${path} ${JSON.stringify(flags)})`);
}
