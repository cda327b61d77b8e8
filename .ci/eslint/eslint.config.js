// For `make eslint`. Paths count from the top of the project.
import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { rules: { "max-len": ["error", { code: 100 }] } },  // As for our Python.
  // Those for MathJax run in bare V8, and declare the names that they share.
  { files: ["tools/**/*.js", "fermipfd/**/*.js"], languageOptions: { sourceType: "script" } },
  { files: ["tools/web/*.js", "fermipfd/**/*.js"], languageOptions: { globals: globals.browser } },
];
