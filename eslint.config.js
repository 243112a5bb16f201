import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";
import { layers } from "./scripts/lint-layers.js";

export default typescript.config(
  { ignores: ["dist"] },
  { languageOptions: { globals: globals.node } },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    files: ["bin/lacquer", "bin/varnish*"],
    languageOptions: { sourceType: "commonjs" },
    rules: { "@typescript-eslint/no-require-imports": "off" },
  },
  {
    rules: {
      eqeqeq: "error",
      // Logs and HTTP messages are bytes, so patterns name control characters on purpose.
      "no-control-regex": "off",
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }],
    },
  },
  {
    files: ["shm/**/*.ts", "src/**/*.ts"],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: { lacquer: { rules: { layers } } },
    rules: {
      "lacquer/layers": "error",
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }],
      // Tags are read out of shared memory as plain numbers and compared with their enum.
      "@typescript-eslint/no-unsafe-enum-comparison": "off",
    },
  },
);
