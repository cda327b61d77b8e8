// TeX to MathML, by MathJax. This file says which packages it has, and what it may not do.

/* global MathJax */
/* global factory, lenientMacros, mend -- from lenient_tex.js */
/* global Numbers -- from number_equations.js */
/* global leniently -- from prepare_tex.js */
/* global isLineBreak, stackLines -- from stack_lines.js */
/* exported read, readers */
/* exported addReader, attempt -- called by mathjax.py */

// As in JupyterLab, but without those that hide errors or load files. For physics see \require.
const PACKAGES = [
  "base", "ams", "amscd", "bbox", "boldsymbol", "braket", "cancel", "cases", "centernot", "color",
  "colortbl", "empheq", "enclose", "extpfeil", "gensymb", "html", "mathtools", "mhchem",
  "newcommand", "textcomp", "textmacros", "unicode", "upgreek", "verb",
  "lenient", "numbers", "siunitx",
];
// Characters or nodes, far beyond a page of formulas. MathJax counts after it has put in macros.
const LARGEST = 50_000;
const BEFORE_ATTRIBUTES_ARE_INHERITED = -5.5;  // A place among MathJax's own filters.

// A reader remembers the macros of the formulas that it has read. Python knows it by its index.
const readers = [];
function addReader(ourMacros, numbersByLabel) {
  const reader = new MathJax._.input.tex_ts.TeX({
    packages: PACKAGES,
    textmacros: { packages: ["text-base", "lenient-text", "numbers-text"] },
    maxBuffer: LARGEST,
    formatError(_, error) { throw error; },
  });
  reader.setMmlFactory(factory);
  const numbers = numbersByLabel && new Map(Object.entries(numbersByLabel));
  const configuration = reader.parseOptions;
  configuration.tags = Object.assign(new Numbers(), { configuration, numbers });
  const filter = ({ math, data }) => review(data.root, math.display);
  reader.postFilters.add(filter, BEFORE_ATTRIBUTES_ARE_INHERITED);
  read(reader, ourMacros, false);
  // Ours become a package's macros, over which those of physics and of the lecturer win.
  const defined = reader.configuration.handlers.retrieve("new-Command").map;
  defined.forEach((macro, name) => lenientMacros.add(name, macro));
  defined.clear();
  return readers.push(reader) - 1;
}

// Python calls through this, since an exception would reach it as a trace and not as a message.
function attempt(name, ...values) {
  try {
    return { result: globalThis[name](...values) };
  } catch (error) {
    return { error: error instanceof RangeError ? "It is nested too deeply" : error.message };
  }
}

function read(reader, tex, display) {
  if (tex.length > LARGEST) throw new Error("It is too large");
  return leniently(tex, (math) => reader.compile({ math, display, inputData: {} }));
}

function review(root, display) {
  const nodes = [];
  root.walkTree((node) => node.attributes && nodes.push(node));
  if (nodes.length > LARGEST) throw new Error("It is too large");
  for (const node of nodes) {
    makeHarmless(node);
    mend(node);
  }
  root.setProperty("lineBreaks", nodes.some(isLineBreak) ? stackLines(root, display) : [0, 0]);
}

// \href, \style, \color, \unicode and \mmlToken let an author write attributes of the page.
const HARMLESS_LINK = /^(https?|mailto):/;
const HARMLESS_STYLE =
  /^\s*(color|background(-color)?|border[a-z-]*|padding[a-z-]*|font-(size|style|weight))\s*:/;
const NEVER = /^(id|class|fontfamily|src|on.*)$/;
const LOADS_A_FILE = /\\|(url|src|image|image-set)\s*\(/i;

function makeHarmless(node) {
  if (node.isKind("mglyph")) throw new Error("A formula cannot show a picture");
  const attributes = node.attributes.getAllAttributes();
  if (attributes.style) {
    const rules = attributes.style.split(";");
    attributes.style = rules.filter((rule) => HARMLESS_STYLE.test(rule)).join(";");
  }
  for (const [name, value] of Object.entries(attributes)) {
    const isAllowed = name === "href" ? HARMLESS_LINK.test(value) : !NEVER.test(name);
    if (!isAllowed || LOADS_A_FILE.test(value)) delete attributes[name];
  }
}
