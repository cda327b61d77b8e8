// The package physics gives new meanings to some commands, which JupyterLab does not take over.
// So it gets such a command only in a form that makes no sense without it, but \div nearly always.

/* global ConfigurationHandler, MapHandler, mapsOf, textAhead -- from lenient_tex.js */

ConfigurationHandler.get("physics").priority = 3;  // Before our macros and MathJax's.

const POWER = /^\s*\[(-?\d+\]|\w\]\s*[({])/;  // As in \sin[2](x), unlike \sin[\omega t].
const DIGIT_AHEAD = /^([\s~{+-]|\\[ ,:;!])*\.?\d/;

function hasItsUsualMeaning(parser, name) {
  if (name === "braket") return !hasTwoArguments(parser);
  if (name === "div") return isBetweenNumbers(parser);
  const isInLaTeX = MapHandler.getMap("macros").contains(name);
  return isInLaTeX && parser.GetNext() === "[" && !POWER.test(textAhead(parser));
}

function hasTwoArguments(parser) {
  const start = parser.i;
  const first = parser.GetArgument("\\braket");
  const hasTwo = first === "*" || (!first.includes("|") && parser.GetNext() === "{");
  parser.i = start;
  return hasTwo;
}

function isBetweenNumbers(parser) {
  const has = (node, ...kinds) => kinds.some((kind) => node?.findNodes(kind).length);
  const last = parser.stack.Top().nodes.findLast((node) => has(node, "mn", "mi", "mo"));
  return has(last, "mn") && !has(last, "mi") && DIGIT_AHEAD.test(textAhead(parser));
}

// If a map does not read a command, MathJax asks the next one.
for (const map of mapsOf("physics")) {
  const parse = map.parse.bind(map);
  map.parse = ([parser, name]) =>
    map.contains(name) && !hasItsUsualMeaning(parser, name) && parse([parser, name]);
}
