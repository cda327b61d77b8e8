// A package for MathJax: an equation has a number only if it has a \tag or a \label.

/* global MathJax */
/* global CommandMap, Configuration, TextMacrosMethods -- from lenient_tex.js */
/* global read, readers -- from read_tex.js */
/* exported Numbers */
/* exported findEquations -- called by mathjax.py */

class Numbers extends MathJax._.input.tex.Tags.AbstractTags {
  startEquation(formula) {
    super.startEquation(formula);
    this.found = [];
  }

  finishEquation() {}  // MathJax would plan a second pass for the references.

  // An inner environment, such as aligned, shares the number of the equation around it.
  get equation() {
    return [...this.stack, this.currentTag].findLast(({ taggable, env }) => taggable || !env);
  }

  // MathJax asks at the end of each row of an environment.
  getTag() {
    const labels = this.currentTag.labels?.splice(0) ?? [];
    if (!this.currentTag.tag && this.numbers?.has(labels[0])) this.tag(this.numbers.get(labels[0]));
    this.found.push({ labels, tag: this.currentTag.tag ?? null });
    return this.currentTag.tag ? this.makeTag() : null;
  }

  finalize(formula) {
    const tag = this.getTag();
    return tag ? this.enTag(formula, tag) : formula;
  }
}

// The text that a \ref or an \eqref stands for. There are no numbers yet while Python counts.
function reference(parser, name) {
  const label = parser.GetArgument(name), { numbers } = parser.tags;
  if (numbers && !numbers.has(label)) {
    throw new Error(`No displayed equation has \\label{${label}}`);
  }
  const number = numbers?.get(label) ?? "?";
  return name === "\\eqref" ? `(${number})` : number;
}

const referenceCommands = { ref: "reference", eqref: "reference" };
new CommandMap("number-text", referenceCommands, {
  reference: (parser, name) => TextMacrosMethods.Macro(parser, name, reference(parser, name)),
});
new CommandMap("number-macros", { label: "label", tag: "tag", ...referenceCommands }, {
  reference(parser, name) {
    const text = reference(parser, name);
    TextMacrosMethods.Macro(parser, name, /^[\d.()]+$/.test(text) ? text : `\\text{${text}}`);
  },
  label: (parser, name) => (parser.tags.equation.labels ??= []).push(parser.GetArgument(name)),
  tag(parser, name) {
    const { equation } = parser.tags;
    if (equation.tag) throw new Error("One equation has two of \\tag");
    const isBare = parser.GetStar();
    equation.tag = parser.GetArgument(name).trim();
    equation.tagFormat = isBare ? equation.tag : `(${equation.tag})`;
  },
});
Configuration.create("numbers", { priority: 4, handler: { macro: ["number-macros"] } });
Configuration.create("numbers-text", {
  parser: "text",
  priority: 1,
  handler: { macro: ["number-text"] },
});

function findEquations(index, tex, display) {
  read(readers[index], tex, display);
  return readers[index].parseOptions.tags.found;
}
