// MathML to SVG, by MathJax. Lengths are in thousandths of an em, and y = 0 is the baseline.

/* global MathJax */
/* global brokenRows -- from break_lines.js */
/* global bodyAndNumbers, inlinePieces, ORIGIN -- from cut_svg.js */
/* global colourNames, lettersInStix, widthsInStix -- from mathjax.py */
/* global read, readers -- from read_tex.js */
/* exported adaptor, NUMBER_GAP, output */
/* exported outline, setFormula -- called by mathjax.py */

const { SVG } = MathJax._.output.svg_ts;
const { SVGmtable } = MathJax._.output.svg.Wrappers.mtable;
const { SVGTextNode } = MathJax._.output.svg.Wrappers.TextNode;
const { HTMLDocument } = MathJax._.handlers.html.HTMLDocument;

const adaptor = MathJax._.adaptors.liteAdaptor.liteAdaptor();
// MathJax would escape only " in an attribute, and nothing at all in href and style.
adaptor.parser.constructor.CDATA_ATTR = {};
adaptor.parser.protectAttribute = (value) =>
  adaptor.parser.protectHTML(String(value)).replaceAll('"', "&quot;");

// Each element of the drawing gets MathJax's wrapper, which knows its size and its class in TeX.
class Output extends SVG {
  typesetSVG(root, ...rest) {
    super.typesetSVG(root, ...rest);
    this.attach(root);
  }

  attach(wrapper) {
    if (wrapper.element) wrapper.element.wrapper ??= wrapper;
    for (const child of wrapper.childNodes) this.attach(child);
  }
}

// Each glyph is a reference, so that a page needs its outline only once.
const font = new MathJax._.output.svg.fonts.tex_ts.TeXFont();
const output = new Output({ fontCache: "global", font });
const page = new HTMLDocument(adaptor.createDocument(), adaptor, { OutputJax: output });
const serializer = new MathJax._.core.MmlTree.SerializedMmlVisitor.SerializedMmlVisitor();
// MathJax would give \left\| x \right\| bars that are lower than a bracket.
font.delimiters[0x2016] = { ...font.delimiters[0x2225], schar: [0x2225] };
const lacking = Object.entries(lettersInStix).filter(([code]) => !font.getChar("normal", code));
font.defineChars("normal", Object.fromEntries(lacking));

function outline(glyph) {
  return output.fontCache.cache.get(glyph);
}

const TEN_POINTS = 40 / 3;  // In pixels. It gives \hspace{1cm} its true length in the handout.
const NUMBER_GAP = 1;  // In em, at the least, between an equation and its number.
const RULE_THICKNESS = 70;  // MathJax has this in its style sheet, which Typst does not get.

// A table as wide as its content. MathJax would stretch one with numbers over the whole line.
class Table extends SVGmtable {
  getPercentageWidth() {}

  getBBoxLR() {
    return [0, this.hasLabels ? NUMBER_GAP + this.getTableData().L : 0];
  }

  handleLabels(table) {
    if (!this.hasLabels) return;
    this.spaceLabels();
    const x = this.fixed(this.getBBox().w + NUMBER_GAP);
    adaptor.setAttribute(this.labels, "transform", `translate(${x},0)`);
    adaptor.append(table, this.labels);
  }

  setLineThickness(thickness, style, attributes) {
    const dashes = { dashed: 2 * RULE_THICKNESS, dotted: RULE_THICKNESS }[style] ?? "none";
    const look = { fill: "none", "stroke-width": RULE_THICKNESS, "stroke-dasharray": dashes };
    return { ...attributes, ...look };
  }
}

// Text that MathJax's fonts lack, such as "für" or "где", is left to a font of the page or the PDF.
// That font is not known here, so we estimate the text's width, and the text is fitted to it.
const WIDER_THAN_STIX = 1.1;  // As Computer Modern is. stix.py gives the widths in STIX.
// Chinese, Japanese and Korean characters, and emoji.
const SQUARE = /[\u2e80-\ud7ff\uf900-\uffef\p{Extended_Pictographic}]/u;
const SMALL = /[\p{No}\p{Lm}⁺-⁾₊-₎™]/u;  // Such as ² and ½, which are narrower than their parts.

function estimatedWidth(letter) {
  if (widthsInStix[letter]) return WIDER_THAN_STIX * widthsInStix[letter];
  if (SQUARE.test(letter)) return 1;
  return SMALL.test(letter) ? 0.4 : 0.5;
}

class Text extends SVGTextNode {
  ownWidth(code) {
    const [, , width, { unknown }] = this.getVariantChar(this.parent.variant, code);
    return unknown ? null : width;
  }

  // Also an upright α and a blackboard 1, for which MathJax would take an italic and a bold one.
  get foreignText() {
    const [text, variant] = [this.node.getText().normalize(), this.parent.variant];
    const codes = this.remappedText(text, variant);
    if (variant === "double-struck" && /[a-z\d]/.test(text)) return String.fromCodePoint(...codes);
    const isUprightGreek = variant === "normal" && /[α-ω]/.test(text);
    return isUprightGreek || codes.some((code) => this.ownWidth(code) === null) ? text : null;
  }

  computeBBox(box) {
    if (!this.foreignText) return super.computeBBox(box);
    const apart = (sign) => (SMALL.test(sign) ? sign : sign.normalize("NFKD"));
    const letters = [...this.foreignText].map(apart).join("").replace(/\p{Mn}/gu, "").normalize();
    const widthOf = (letter) => this.ownWidth(letter.codePointAt(0)) ?? estimatedWidth(letter);
    const w = [...letters].reduce((sum, letter) => sum + widthOf(letter), 0);
    Object.assign(box, { w, h: 0.75, d: 0.2 });
  }

  toSVG(parent) {
    if (!this.foreignText) return super.toSVG(parent);
    const { variant } = this.parent;
    const attributes = {
      transform: "scale(1,-1)", "font-size": 1000,
      "font-style": /italic|mathit/.test(variant) ? "italic" : "normal",
      "font-weight": variant.includes("bold") ? "bold" : "normal",
      textLength: this.fixed(this.getBBox().w), lengthAdjust: "spacingAndGlyphs",
    };
    const text = this.svg("text", attributes, [this.text(this.foreignText)]);
    this.element = adaptor.append(parent, text);
  }
}
output.factory.setNodeClass("mtable", Table);
output.factory.setNodeClass("text", Text);

function setFormula(index, tex, display) {
  const root = read(readers[index], tex, display);
  const lineBreaks = display ? [0, 0] : root.getProperty("lineBreaks");
  const isEmpty = !root.childNodes[0].childNodes.length;
  if (isEmpty && !lineBreaks[0]) return null;
  const mathml = serializer.visitTree(root).replace(/\n */g, "");
  return { mathml, lineBreaks, ...(isEmpty ? { pieces: [], rows: [] } : draw(root, display)) };
}

function draw(root, display) {
  root.setTeXclass(null);
  const ex = TEN_POINTS * font.params.x_height;
  const metrics = { em: TEN_POINTS, ex, containerWidth: 1e6, lineWidth: 1e6, scale: 1 };
  const svg = adaptor.firstChild(output.typeset({ root, display, metrics, outputData: {} }, page));
  const [, top, width, height] = adaptor.getAttribute(svg, "viewBox").split(" ").map(Number);
  const math = adaptor.firstChild(adaptor.firstChild(svg));
  clearUnknownColours(svg);
  const rows = display ? brokenRows(math, ORIGIN) : [];
  const parts = display ? bodyAndNumbers(math, width) : inlinePieces(math, width);
  return { pieces: parts.map((part) => ({ ...part, ascent: -top, depth: height + top })), rows };
}

// A colour that CSS lacks, such as yellow!30, gives no background in JupyterLab. SVG takes black.
function clearUnknownColours(svg) {
  const isColour = /^(#([\da-f]{3,4}|[\da-f]{6}|[\da-f]{8})|(rgb|hsl)a?\([\d\s.,%/]+\))$/;
  for (const { attributes } of adaptor.tags(svg, "rect")) {
    const colour = attributes["data-bgcolor"] && attributes.fill.trim().toLowerCase();
    if (colour && !isColour.test(colour) && !colourNames.includes(colour)) attributes.fill = "none";
  }
}
