import js from "@eslint/js";
import globals from "globals";
import tseslint from "typescript-eslint";

// Each folder of src may import only the folders before it.
const layers = [
  "core",
  "kernels",
  "linalg",
  "multifrontal",
  "equations",
  "methods",
  "inverse",
  "formats",
  "jobs",
  "report",
  "protocol",
];

function forbid(files, folders, { zeromq = false } = {}) {
  const patterns = folders.map((folder) => ({
    regex: `^(\\.\\./)+${folder}/`,
    message: "Imports point one way: see docs/architecture.md.",
  }));
  const paths = zeromq ? [] : [{ name: "zeromq", message: "Only src/protocol uses sockets." }];
  return { files: [files], rules: { "no-restricted-imports": ["error", { patterns, paths }] } };
}

export default tseslint.config(
  { ignores: ["dist", "out", "bench/.work"] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ["{src,coordinator,worker,client}/**/*.ts"],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-floating-promises": "error",
    },
  },
  layers.map((layer, at) =>
    forbid(`src/${layer}/**`, [...layers.slice(at + 1), "coordinator", "worker", "client"], {
      zeromq: layer === "protocol",
    }),
  ),
  forbid("coordinator/**", ["worker", "client"]),
  forbid("worker/**", ["coordinator", "client"]),
  forbid("client/**", []),
);
