// A package for MathJax: what lecturers write, and what MathJax 3 alone would refuse or misread.

const { Configuration, ConfigurationHandler } = MathJax._.input.tex.Configuration;
const { CommandMap, DelimiterMap, MacroMap } = MathJax._.input.tex.SymbolMap;
const { TextMacrosMethods } = MathJax._.input.tex.textmacros.TextMacrosMethods;
const { TEXCLASS } = MathJax._.core.MmlTree.MmlNode;
const parsing = MathJax._.input.tex.TexParser.default.prototype;
const factory = new MathJax._.core.MmlTree.MmlFactory.MmlFactory();

// A lecturer's macros have the priority -1, which comes first, and MathJax's packages have 5.
ConfigurationHandler.get("physics").priority = 3;
Configuration.create("lenient", { priority: 4, handler: { macro: ["lenient-macros"], delimiter: ["lenient-delimiters"] } });
new DelimiterMap("lenient-delimiters", null, Object.fromEntries([..."⟦⟧⟨⟩‖"].map((sign) => [sign, sign])));
const lenientMacros = new CommandMap("lenient-macros", { require: "require", hfill: "fill", hfil: "fill" }, {
  // Every package is there already. Only physics waits to be asked for, as it changes \div and more.
  require(parser, name) {
    const reader = parser.configuration.packageData.get("textmacros").jax;
    if (parser.GetArgument(name).trim() === "physics") reader.configuration.add("physics", reader);
  },
  fill: ({ stack }) => stack.Top().hfill?.push(stack.Top().Size()),  // Outside a table it does nothing.
});

// MathJax would take a comment for a command's argument, so we drop it. A % starts none in \verb or
// an address, nor within a line before a closing brace or at the very end, as in \text{5%} and $5%$.
const ESCAPED = /\\verb(?<mark>\W).*?\k<mark>|\\href\{.*?\}|\\./;
const PERCENT_SIGN = /(?<!\n *)%(?=(?:[^\n{}]|\{[^\n{}]*\})*\}|$)/;
const PERCENT = new RegExp(`(${PERCENT_SIGN.source})|%.*|(${ESCAPED.source})`, "g");

function leniently(tex, compile) {
  tex = tex.replace(PERCENT, (_, sign, escaped) => escaped ?? (sign ? "\\%" : ""));
  tex = tex.replace(/(newcommand|[hv]space)\*/g, "$1");  // MathJax lacks these forms, which mean the same.
  try {
    return compile(tex);
  } catch (error) {
    if (error.message !== "Misplaced &") throw error;
    return compile(`\\begin{align*}${tex.replace(/\\(begin|end)\{equation\*?\}/g, "")}\n\\end{align*}`);
  }
}

// An align may stand inside an equation, or after one, where it starts a new line.
MathJax._.input.tex.ParseUtil.default.checkEqnEnv = (parser) => {
  const followsAnother = parser.stack.global.eqnenv && !parser.tags.stack.length;
  if (followsAnother) parser.stack.Top(2).Push(parser.create("token", "mspace", { linebreak: "newline" }));
  parser.stack.global.eqnenv = true;
};

// A macro may follow \left.
const { GetDelimiter, GetBrackets } = parsing;
parsing.GetDelimiter = function (...rest) {
  const [command, name] = /^\s*\\([a-z]+)/i.exec(this.string.slice(this.i)) ?? [];
  if (name && !this.contains("delimiter", `\\${name}`)) {
    this.i += command.length;
    this.parse("macro", [this, name]);
  }
  return GetDelimiter.apply(this, rest);
};

// A row may start with a commutator, which is not the option of \begin{aligned}[t] or \\[2pt].
const OPTION_OF_ROWS = /^\s*\[([tbclr| ]*|[-+\d.,\s]+[a-z]{2}\s*)\]/;
parsing.GetBrackets = function (name, otherwise) {
  const isContent = /^\\(begin|\\)/.test(name) && !OPTION_OF_ROWS.test(this.string.slice(this.i));
  return isContent ? otherwise : GetBrackets.call(this, name, otherwise);
};

// Inside \text, lecturers write what TeX would refuse: a bare _ or &, or a command such as \alpha.
const insert = (text) => ["Insert", text];
new MacroMap("lenient-signs", Object.fromEntries([..."^_&#"].map((c) => [c, insert(c)])), TextMacrosMethods);
new CommandMap("lenient-letters", {
  "\\": insert(" "), ss: insert("ß"), o: insert("ø"), O: insert("Ø"), ae: insert("æ"), AE: insert("Æ"),
  aa: insert("å"), c: ["Macro", "#1\u0327", 1], H: ["Macro", "#1\u030b", 1],
}, TextMacrosMethods);
Configuration.create("lenient-text", {
  parser: "text",
  priority: 1,
  handler: { character: ["lenient-signs"], macro: ["lenient-letters"] },
  fallback: {
    macro(parser, name) {
      const ownMacros = parser.texParser.configuration.handlers.retrieve("new-Command");
      if (ownMacros.contains(name)) return parser.texParser.parse("macro", [parser, name]);
      let formula = `\\${name}`;
      while (parser.string[parser.i] === "{") formula += `{${parser.GetArgument(name)}}`;
      parser.string = `$${formula}$${parser.string.slice(parser.i)}`;
      parser.i = 0;
    },
  },
});

// MathJax would draw \grave and a straight quotation mark as primes.
MathJax._.core.MmlTree.MmlNodes.mo.MmlMo.primes = /^['\u2018-\u201f]+$/;

function mend(node, display) {
  if (node.isKind("mfrac")) node.texClass = TEXCLASS.ORD;  // Or no space would follow it before \ln.
  if (node.isKind("mtable")) {  // Some would fill the line, whose width is not known yet.
    node.attributes.setList({ width: "auto", columnwidth: node.attributes.get("columnwidth").replaceAll("fit", "2em") });
  }
  if (node.isKind("mtext") && node.attributes.getExplicit("mathvariant") !== "monospace") {
    for (const words of node.childNodes) words.setText(words.getText().replaceAll("---", "—").replaceAll("--", "–"));
  }
  if (node.childNodes.some(isLineBreak)) stackLines(node, display);
}

// Outside an environment MathJax 3 reads \\ but ignores it. JupyterLab starts a new line there.
const isLineBreak = (node) => node.isKind("mspace") && node.attributes.get("linebreak") === "newline";

function stackLines(row, displaystyle) {
  const content = [...row.childNodes];
  const hasFences = row.getProperty("open") !== undefined;  // As from \left and \right.
  const [left, right] = hasFences ? [[content.shift()], [content.pop()]] : [[], []];
  const lines = [[]];
  for (const child of content) isLineBreak(child) ? lines.push([]) : lines.at(-1).push(child);

  const filled = lines.filter((line) => line.length);
  const asRow = (line) => factory.create("mtr", {}, [factory.create("mtd", {}, line)]);
  if (filled.length < 2) return row.setChildren([...left, ...filled.flat(), ...right]);
  const table = factory.create("mtable", {}, filled.map(asRow));
  table.attributes.setList({ displaystyle, rowspacing: "3pt" });
  row.setChildren([...left, table, ...right]);
}
