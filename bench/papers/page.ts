import type { Paper, Results, Table } from "./table.js";

const INTRODUCTION = `# Published tables

<!-- Written by npm run papers. Edit bench/papers, not this page. -->

Iteration counts from each method's paper, beside ours. A cell reads **ours** / published, with a
dash for a case that has not been run. Counts do not depend on the machine. The papers' timings do,
and are left out.

    npm run papers                          # every case that fits in the free memory
    npm run papers -- thesis-2.7 cubes      # some tables, keeping the others' results
    npm run papers -- --missing --up-to 1e6 # cases not yet run, of at most a million unknowns
    npm run papers -- --page                # only write this page

Results are kept in \`bench/papers/results.json\`. To add a method, describe its \`Paper\` as in
\`bench/papers/table.ts\`, and list it in \`bench/papers/papers.ts\`.`;

const line = (cells: readonly string[]): string => `| ${cells.join(" | ")} |`;

function section(table: Table, results: Results): string {
  const { name, title, corner, columns, rows, decimals } = table;
  const [differences, residuals]: number[][] = [[], []];
  const body = rows.map(({ label, published }) => {
    const cells = published.map((theirs, column) => {
      const ours = results[name]?.[label]?.[columns[column]];
      if (ours && "value" in ours)
        return `**${ours.value.toFixed(decimals)}**${theirs === null ? "" : ` / ${theirs}`}`;
      if (theirs === null) return "";
      if (!ours) return `– / ${theirs}`;
      differences.push(ours.iterations - theirs);
      residuals.push(ours.residual);
      return `**${ours.iterations}** / ${theirs}`;
    });
    return line([label, ...cells]);
  });
  const signed = (n: number): string =>
    (n > 0 ? "+" : n < 0 ? "−" : "") + Number(Math.abs(n).toFixed(1));
  const [least, most] = [Math.min(...differences), Math.max(...differences)].map(signed);
  const summary =
    `Ours minus published: ${least === most ? least : `${least} to ${most}`}. ` +
    `Largest true residual: ${Math.max(...residuals).toExponential(1)}.`;
  const head = [corner, ...columns];
  return [
    `### ${title} (\`${name}\`)`,
    [line(head), line(head.map(() => "---")), ...body].join("\n"),
    ...(differences.length > 0 ? [summary] : []),
  ].join("\n\n");
}

/** The text of docs/papers.md. */
export function renderPage(papers: readonly Paper[], results: Results): string {
  const parts = papers.flatMap(({ method, citation, setting, tables }) => [
    `## ${method}`,
    citation,
    setting,
    ...tables.map((table) => section(table, results)),
  ]);
  return `${[INTRODUCTION, ...parts].join("\n\n")}\n`;
}
