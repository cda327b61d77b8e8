// A package for MathJax: what lecturers write, and what MathJax 3 alone would refuse or misread.

/* global MathJax */
/* exported CommandMap, Configuration, ConfigurationHandler, factory, lenientMacros, MapHandler */
/* exported mapsOf, mend, ownMacros, TEXCLASS, TexParser, textAhead, TextMacrosMethods */

const { Configuration, ConfigurationHandler } = MathJax._.input.tex.Configuration;
const { CommandMap, DelimiterMap, MacroMap } = MathJax._.input.tex.SymbolMap;
const { MapHandler } = MathJax._.input.tex.MapHandler;
const { TextMacrosMethods } = MathJax._.input.tex.textmacros.TextMacrosMethods;
const { TEXCLASS } = MathJax._.core.MmlTree.MmlNode;
const TexParser = MathJax._.input.tex.TexParser.default;
const factory = new MathJax._.core.MmlTree.MmlFactory.MmlFactory();

const textAhead = (parser) => parser.string.slice(parser.i);
const ownMacros = (parser) => parser.configuration.handlers.retrieve("new-Command");
const mapsOf = (name) => ConfigurationHandler.get(name).handler.macro.map(MapHandler.getMap);

// Whether LaTeX with amsmath, or the lecturer, has defined a command.
function isDefined(parser, name) {
  const maps = [ownMacros(parser), ...mapsOf("base"), ...mapsOf("ams")];
  return maps.some((map) => map.contains(name)) || parser.contains("delimiter", `\\${name}`);
}

// A lecturer's macros have the priority -1, which comes first, and MathJax's packages have 5.
Configuration.create("lenient", {
  priority: 4,
  handler: { macro: ["lenient-macros"], delimiter: ["lenient-delimiters"] },
});
new DelimiterMap("lenient-delimiters", null, Object.fromEntries([..."⟦⟧⟨⟩‖"].map((c) => [c, c])));
const lenientMacros = new CommandMap(
  "lenient-macros",
  {
    require: "require", providecommand: "provide", dd: "differential", hfill: "fill", hfil: "fill",
  },
  {
    // Every package is there already. Only physics waits to be asked for, as it changes commands.
    require(parser, name) {
      const reader = parser.configuration.packageData.get("textmacros").jax;
      const wanted = parser.GetArgument(name).trim();
      if (wanted === "physics") reader.configuration.add(wanted, reader);
    },
    provide(parser, name) {
      const [, command] = /^[\s{]*\\?([a-z]+|.)/i.exec(textAhead(parser)) ?? [];
      if (!isDefined(parser, command)) {
        return MapHandler.getMap("Newcommand-macros").parse([parser, "newcommand"]);
      }
      parser.GetArgument(name);
      parser.GetBrackets(name);  // The number of arguments.
      parser.GetBrackets(name);  // The default of the first.
      parser.GetArgument(name);
    },
    differential(parser, name) {
      if (/^\s*\[\w\]/.test(textAhead(parser))) throw new Error("\\dd[n] needs \\require{physics}");
      TextMacrosMethods.Macro(parser, name, "\\mathit{d}");
    },
    // Outside a table it does nothing, as in LaTeX.
    fill: ({ stack }) => stack.Top().hfill?.push(stack.Top().Size()),
  },
);

// An align may stand inside an equation, or after one, where it starts a new line.
MathJax._.input.tex.ParseUtil.default.checkEqnEnv = (parser) => {
  if (parser.stack.global.eqnenv && !parser.tags.stack.length) {
    parser.stack.Top(2).Push(parser.create("token", "mspace", { linebreak: "newline" }));
  }
  parser.stack.global.eqnenv = true;
};

// A macro may follow \left.
const { GetArgument, GetBrackets, GetDelimiter } = TexParser.prototype;
TexParser.prototype.GetDelimiter = function (...rest) {
  const [command, name] = /^\s*\\([a-z]+)/i.exec(textAhead(this)) ?? [];
  const isMacro = name && this.lookup("macro", name)?.func === TextMacrosMethods.Macro;
  if (isMacro && !this.contains("delimiter", `\\${name}`)) {
    this.i += command.length;
    this.parse("macro", [this, name]);
  }
  return GetDelimiter.apply(this, rest);
};

// A length ends in a unit, in a register such as \linewidth, or in the \relax of a \dimexpr.
const LENGTH = /[^\]]*([\d.] *(pt|pc|in|bp|cm|mm|dd|cc|sp|em|ex|px)|width|\\hsize|\\relax)/;

// A row may start with a commutator, which is not the option of \begin{aligned}[t] or \\[2pt].
const OPTIONS_BEFORE_A_ROW = [
  [/^\\begin\{(aligned|[lr]?gathered|\w?(small)?matrix\*)\}$/, /^\s*\[[tbclr ]*\]/],
  [/^\\begin\{multlined\}$/, new RegExp(String.raw`^\s*\[\s*([tbc]?|${LENGTH.source})\s*\]`)],
  [/^\\\\$/, /^\[([-+\d.,\s]+[a-z]{2})?\s*\]/],
];
TexParser.prototype.GetBrackets = function (name, otherwise) {
  const [, option] = OPTIONS_BEFORE_A_ROW.find(([command]) => command.test(name)) ?? [];
  const isContent = option && !option.test(textAhead(this));
  return isContent ? otherwise : GetBrackets.call(this, name, otherwise);
};

// Among an array's columns MathJax reads each l, c and r, even inside braces, and skips the rest.
const REPEATED_COLUMNS = /\*\s*\{?\s*(\d+)\s*\}?\s*(?:\{([^{}*]*)\}|([lcr]))/;
const SPACE = /[\s~]|\\[ ,:;!]|\\(q?quad|enspace|hspace\{[^{}]*\}|(hskip|kern) *[-\d.]+ *[a-z]{2})/;
const SPACE_BETWEEN_COLUMNS = new RegExp(String.raw`@\s*\{(${SPACE.source})*\}`, "g");

function writtenOut(columns) {
  const repeat = (_, count, inBraces, single) => (inBraces ?? single).repeat(count);
  return REPEATED_COLUMNS.test(columns)
    ? writtenOut(columns.replace(REPEATED_COLUMNS, repeat))
    : columns;
}

TexParser.prototype.GetArgument = function (name, ...rest) {
  const argument = GetArgument.call(this, name, ...rest);
  if (name !== "\\begin{array}" && name !== "\\begin{subarray}") return argument;
  const columns = writtenOut(argument.replace(SPACE_BETWEEN_COLUMNS, ""));
  const [unknown] = /[@!<>*]|[a-z]\s*(?=\{(?![lcr|]*\}))/i.exec(columns) ?? [];
  if (unknown) throw new Error(`An array's columns cannot have ${unknown}{...}`);
  return columns;
};

// Inside \text, lecturers write what TeX would refuse: a bare _ or &, or a command such as \alpha.
const insert = (text) => ["Insert", text];
const BARE_SIGNS = Object.fromEntries([..."^_&#"].map((sign) => [sign, insert(sign)]));
new MacroMap("lenient-signs", BARE_SIGNS, TextMacrosMethods);
const textCommands = new CommandMap("lenient-text-commands", {
  "\\": insert(" "), ss: insert("ß"), o: insert("ø"), O: insert("Ø"), ae: insert("æ"),
  AE: insert("Æ"), aa: insert("å"), c: ["Macro", "#1\u0327", 1], H: ["Macro", "#1\u030b", 1],
  footnotesize: ["Macro", "\\small"],
}, TextMacrosMethods);
Configuration.create("lenient-text", {
  parser: "text",
  priority: 1,
  handler: { character: ["lenient-signs"] },
  fallback: {
    macro(parser, name) {
      const { texParser } = parser;
      if (ownMacros(texParser).contains(name)) return texParser.parse("macro", [parser, name]);
      if (textCommands.parse([parser, name])) return;
      let formula = `\\${name}`;
      while (parser.string[parser.i] === "{") formula += `{${parser.GetArgument(name)}}`;
      parser.string = `$${formula}$${textAhead(parser)}`;
      parser.i = 0;
    },
  },
});

// MathJax would draw \grave and a straight quotation mark as primes.
MathJax._.core.MmlTree.MmlNodes.mo.MmlMo.primes = /^['\u2018-\u201f]+$/;

// As in Fermi--Dirac, but not in --help or i--.
const DASH = /(?<=[\p{L}\d.])---?(?=[\p{L}\d])|(?<=^|\s)---?(?=\s|$)/gu;

function mend(node) {
  if (node.isKind("mfrac")) node.texClass = TEXCLASS.ORD;  // Or \ln would follow without a space.
  if (node.isKind("mtable")) {  // Some would fill the line, whose width is not known yet.
    const columnwidth = node.attributes.get("columnwidth").replaceAll("fit", "2em");
    node.attributes.setList({ width: "auto", columnwidth });
  }
  if (node.isKind("mtext") && node.attributes.getExplicit("mathvariant") !== "monospace") {
    for (const words of node.childNodes) {
      words.setText(words.getText().replace(DASH, (hyphens) => (hyphens === "--" ? "–" : "—")));
    }
  }
}
