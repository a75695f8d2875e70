/** Markup that is safe to put in a page. Only the `html` tag makes it. */
class Html {
  // In pieces, so that megabytes of pictures are not copied at each level of nesting.
  constructor(readonly pieces: readonly (string | Buffer)[]) {}
}
export type { Html };

/** What may stand in a page. Strings are text; `undefined` and `false` leave nothing. */
export type Content = Html | string | number | undefined | false | readonly Content[];

function piecesOf(content: Content): Html["pieces"] {
  if (content === undefined || content === false) return [];
  if (content instanceof Html) return content.pieces;
  if (typeof content === "object") return content.flatMap(piecesOf);
  return [String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)];
}

/** A template whose values are escaped, as an element's text or inside a quoted attribute. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Html {
  return new Html(parts.flatMap((part, at) => [part, ...piecesOf(values[at])]));
}

/** A drawn figure: a file in the output folder, and an image in the page. */
export interface Picture {
  readonly file: string;
  readonly caption: string;
  readonly png: Buffer;
}

/** The picture embedded, so that the page can be sent on by itself. */
export function figure({ file, caption, png }: Picture): Html {
  const source = new Html([Buffer.from(png.toString("base64"), "latin1")]);
  return html`<figure>
    <img src="data:image/png;base64,${source}" alt="${file}" />
    <figcaption>${caption}</figcaption>
  </figure>`;
}

/** A table. Each key of `columns` is a heading, and its function gives a row's cell. */
export function table<Row>(
  rows: readonly Row[],
  columns: Record<string, (row: Row) => Content>,
): Html {
  const headings = Object.keys(columns).map((heading) => html`<th>${heading}</th>`);
  const cells = (row: Row): Html[] => Object.values(columns).map((of) => html`<td>${of(row)}</td>`);
  // prettier-ignore
  return html`<div class="table"><table>
<thead><tr>${headings}</tr></thead>
<tbody>${rows.map((row) => html`<tr>${cells(row)}</tr>\n`)}</tbody>
</table></div>`;
}

/** Content that stays folded away until the reader asks for it. */
export function folded(summary: string, content: Content): Html {
  return html`<details>
    <summary>${summary}</summary>
    ${content}
  </details>`;
}

const style = new Html([
  `
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2430; background: #fff;
  max-width: 1000px; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.6rem; margin-bottom: 0.5rem }
h2 { font-size: 1.15rem; margin-top: 2.2rem; border-bottom: 1px solid #d5d9e0 }
figure { margin: 1rem 0 }
img { max-width: 100% }
figcaption, footer, .note { color: #566070; font-size: 0.9rem }
footer { margin-top: 2.5rem }
.table { overflow: auto; max-height: 34rem; margin: 1rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 0.25rem 1.3rem 0.25rem 0; text-align: left; vertical-align: top;
  border-bottom: 1px solid #e6e9ee }
h3 { font-size: 1rem; margin-bottom: 0 }
.wide, .wide .note { font-size: 0.8rem; white-space: nowrap }
.wide th, .wide td { padding-right: 0.9rem }
th { position: sticky; top: 0; background: #fff; font-weight: 600 }
.good, .bad { padding: 0.6rem 0.9rem; border-left: 4px solid; white-space: pre-line }
.good { background: #e9f6ec; border-color: #23803c }
.bad { background: #fdecea; border-color: #c5221f }
mark { background: none; color: #c5221f; font-weight: 600 }
pre { background: #f4f5f7; padding: 0.8rem; overflow: auto; max-height: 34rem }
summary { cursor: pointer; margin-top: 1rem }
`,
]);

/** A whole document that needs no script, no network and no other file. It may reload itself. */
export function page(title: string, body: Content, reloadSeconds?: number): Buffer {
  const reload = reloadSeconds && html`<meta http-equiv="refresh" content="${reloadSeconds}" />`;
  // prettier-ignore
  const { pieces } = html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
${reload}<title>${title}</title>
<style>${style}</style>
</head>
<body>
<h1>${title}</h1>
${body}
</body>
</html>
`;
  return Buffer.concat(
    pieces.map((piece) => (typeof piece === "string" ? Buffer.from(piece) : piece)),
  );
}
