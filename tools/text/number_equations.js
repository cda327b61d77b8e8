// A package for MathJax: an equation has a number only if it has a \tag or a \label.

class Numbers extends MathJax._.input.tex.Tags.AbstractTags {
  startEquation(formula) {
    super.startEquation(formula);
    this.found = [];
  }

  finishEquation() {}  // MathJax would plan a second pass for the references. Python puts those in.

  // An inner environment, such as aligned, shares the number of the equation around it.
  get equation() {
    return [...this.stack, this.currentTag].findLast(({ taggable, env }) => taggable || !env);
  }

  // MathJax asks at the end of each row of an environment.
  getTag() {
    const labels = this.currentTag.labels?.splice(0) ?? [];
    if (!this.currentTag.tag && Object.hasOwn(this.numbersByLabel, labels[0])) this.tag(this.numbersByLabel[labels[0]]);
    this.found.push({ labels, tag: this.currentTag.tag ?? null });
    return this.currentTag.tag ? this.makeTag() : null;
  }

  finalize(formula) {
    const tag = this.getTag();
    return tag ? this.enTag(formula, tag) : formula;
  }
}

new CommandMap("number-macros", { label: "label", tag: "tag" }, {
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

function findEquations(index, tex, display) {
  read(readers[index], tex, display);
  return readers[index].parseOptions.tags.found;
}
