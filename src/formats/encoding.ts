/** The encoding that a text's first bytes declare or give away, if it is a wide one. */
function wideEncoding(start: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  if (start[0] === 0xff && start[1] === 0xfe) return "utf-16le";
  if (start[0] === 0xfe && start[1] === 0xff) return "utf-16be";
  const zeros = [0, 0];
  const length = Math.min(start.length, 512);
  for (let at = 0; at < length; at++) if (start[at] === 0) zeros[at % 2]++;
  if (zeros[1] > 0.4 * length && zeros[0] === 0) return "utf-16le";
  if (zeros[0] > 0.4 * length && zeros[1] === 0) return "utf-16be";
  return undefined;
}

/**
 * A decoder for a text that starts so: UTF-16, UTF-8, or else a legacy code page. Those all agree
 * on digits and separators, so Windows-1252 stands for them.
 */
export function decoderFor(start: Uint8Array): InstanceType<typeof TextDecoder> {
  const wide = wideEncoding(start);
  if (wide) return new TextDecoder(wide);
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(start, { stream: true });
    return new TextDecoder("utf-8");
  } catch {
    return new TextDecoder("windows-1252");
  }
}

/** The text without its byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  return decoderFor(bytes).decode(bytes);
}
