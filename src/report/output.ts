import { rm } from "node:fs/promises";
import { join } from "node:path";
import { messageOf } from "../core/errors.js";
import { writeAtomically } from "../formats/atomic.js";
import type { Panel } from "./figure.js";
import { type Content, figure, html } from "./html.js";

/** A picture that is laid out but not yet drawn. With no panels, there is nothing to show. */
export interface Sketch {
  readonly caption: string;
  readonly panels: readonly Panel[];
}

export interface ReportFiles<Name extends string> {
  /** The page's name, where it is not report.html. */
  readonly file?: string;
  /** Imports the drawing code, and gives a way to sketch each `NAME.png`. */
  sketches(): Promise<Record<Name, () => Sketch>>;
  /** The document, given each picture that could be drawn. */
  page(figures: Partial<Record<Name, Content>>, warnings: Content): Buffer;
}

/**
 * Writes pictures and report.html, each atomically. Trouble with drawing costs only the pictures
 * concerned, and comes back as warnings for the user.
 */
export async function writeReport<Name extends string>(
  directory: string,
  files: ReportFiles<Name>,
): Promise<string[]> {
  const warnings: string[] = [];
  const figures: Partial<Record<Name, Content>> = {};
  const firstLine = (error: unknown): string => messageOf(error).split("\n")[0];

  const sketches = await files.sketches().catch((error) => {
    const effect = "No pictures were drawn, and any in the folder are from an earlier run";
    warnings.push(`${effect}. The drawing library cannot load: ${firstLine(error)}`);
    return {};
  });
  const writes = Object.entries<() => Sketch>(sketches).map(async ([name, sketch]) => {
    const file = `${name}.png`;
    let png: Buffer | undefined;
    try {
      const { renderPng } = await import("./figure.js");
      const { caption, panels } = sketch();
      if (panels.length > 0) png = await renderPng(panels);
      if (png) figures[name as Name] = figure({ file, caption, png });
    } catch (error) {
      warnings.push(`${file} could not be drawn: ${firstLine(error)}`);
    }
    // An earlier run's picture must not pass for this one's.
    const path = join(directory, file);
    await (png ? writeAtomically(path, png) : rm(path, { force: true }));
  });
  await Promise.all(writes);

  const notes = warnings.map((warning) => html`<p class="note">${warning}</p>`);
  await writeAtomically(join(directory, files.file ?? "report.html"), files.page(figures, notes));
  return warnings;
}
