/** "1.5 GB": decimal units, three significant digits. */
export function formatBytes(bytes: number): string {
  const units = ["B", "kB", "MB", "GB", "TB", "PB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${units[power]}`;
}

/** "0.42 s", "12 s", "3 min 5 s" or "2 h 10 min". */
export function formatSeconds(seconds: number): string {
  if (seconds < 59.5) return `${Number(seconds.toPrecision(2))} s`;
  const whole = Math.round(seconds);
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600)} h ${Math.floor((whole % 3600) / 60)} min`;
}

/** "7.5 Hz" or "2.45 GHz": six significant digits, with a prefix from a megahertz on. */
export function formatHertz(hz: number): string {
  const power = hz < 1e6 ? 0 : Math.min(4, Math.floor(Math.log10(hz) / 3));
  return `${Number((hz / 1000 ** power).toPrecision(6))} ${["", "k", "M", "G", "T"][power]}Hz`;
}
