// The package physics gives new meanings to some commands, which JupyterLab does not take over.
// So it gets such a command only in a form that makes no sense without the package.

/* global ConfigurationHandler, MapHandler, mapsOf, TEXCLASS, textAhead -- from lenient_tex.js */

ConfigurationHandler.get("physics").priority = 3;  // Before our macros and MathJax's.

const POWER = /^\s*\[(-?\d+\]|\w\]\s*[({])/;  // As in \sin[2](x), unlike \sin[\omega t].

function hasItsUsualMeaning(parser, name) {
  if (name === "braket") return !hasTwoArguments(parser);
  if (name === "div") return endsInOperand(parser) && /^\s*[\da-z]/i.test(textAhead(parser));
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

function endsInOperand(parser) {
  const last = parser.stack.Prev(true);
  return last && (!last.isKind("mo") || last.texClass === TEXCLASS.CLOSE);
}

// If a map does not read a command, MathJax asks the next one.
for (const map of mapsOf("physics")) {
  const parse = map.parse.bind(map);
  map.parse = ([parser, name]) =>
    map.contains(name) && !hasItsUsualMeaning(parser, name) && parse([parser, name]);
}
