// Cutting a drawing into pieces, since MathJax 3 breaks no line. Lengths are as in draw_svg.js.

/* global adaptor, NUMBER_GAP, output -- from draw_svg.js */
/* global TEXCLASS -- from lenient_tex.js */
/* exported atoms, bodyAndNumbers, inlinePieces, isGroup, kindOf */
/* exported ORIGIN, piece, placeOf, SHORTEST_PIECE, svgOf, widened */

const SHORTEST_PIECE = 2500;  // So that x = 0 stays whole.
const BREAK_AFTER = [TEXCLASS.REL, TEXCLASS.BIN, TEXCLASS.PUNCT];
const GROUPS = ["math", "mrow", "mstyle", "TeXAtom"];  // They set their children side by side.

const kindOf = (element) => element.attributes["data-mml-node"];
const isDecorated = ({ attributes, children }) =>
  attributes.style || children[0]?.attributes["data-bgcolor"];
const isGroup = (element) => GROUPS.includes(kindOf(element)) && !isDecorated(element);

function piece(svg, left, right) {
  return { svg: `<g transform="scale(1,-1)">${svg}</g>`, left, width: right - left };
}

// Where an element lies, given the place of its parent.
function placeOf(element, parent) {
  const { transform = "" } = element.attributes;
  const [, x = 0, y = 0] = transform.match(/translate\(([-\d.]+)[ ,]([-\d.]+)/) ?? [];
  const [, scale = 1] = transform.match(/scale\(([-\d.]+)/) ?? [];
  return {
    x: parent.x + parent.scale * x,
    y: parent.y + parent.scale * y,
    scale: parent.scale * scale,
    element,
    parent,
  };
}
const ORIGIN = { x: 0, y: 0, scale: 1 };

// The places of what stands side by side in an element. We look inside those that `opens` accepts.
function atoms(element, parent, opens) {
  const place = placeOf(element, parent);
  return opens(element) ? element.children.flatMap((child) => atoms(child, place, opens)) : [place];
}

// An atom inside a copy of the groups around it, which give it its place and its colour.
function svgOf(atom) {
  let svg = adaptor.outerHTML(atom.element);
  for (let group = atom.parent; group !== ORIGIN; group = group.parent) {
    const start = adaptor.outerHTML(output.svg("g", group.element.attributes)).replace("</g>", "");
    svg = `${start}${svg}</g>`;
  }
  return svg;
}

// After \hspace{-3cm} or \mathclap, glyphs lie outside the width that TeX gives a formula.
function widened(left, right, places) {
  const starts = places.flatMap(glyphStarts);
  const ends = starts.filter((x) => x > right).map((x) => x + 1000);
  return [Math.min(left, ...starts), Math.max(right, ...ends)];
}

function glyphStarts(place) {
  const { kind, children } = place.element;
  if (kind === "use" || kind === "text") return [place.x];
  return kind === "svg" ? [] : children.flatMap((child) => glyphStarts(placeOf(child, place)));
}

// The numbers of a displayed formula come apart from it, so that they can stand at the margin.
function bodyAndNumbers(math, width) {
  const [table, ...others] = math.children;
  const labels = !others.length && table?.children.find((child) => child.attributes["data-labels"]);
  const numbers = [];
  if (labels) {
    const { x } = placeOf(labels, ORIGIN);
    numbers.push(piece(adaptor.outerHTML(adaptor.remove(labels)), x, width));
    width = x - 1000 * NUMBER_GAP;
  }
  const edges = widened(0, width, [placeOf(math, ORIGIN)]);
  return [piece(adaptor.outerHTML(math), ...edges), ...numbers];
}

// A formula inside a text is cut where TeX could break it, after = or +.
function inlinePieces(math, width) {
  const cut = [];
  let svg = "", left = 0, mayBreak = false;
  for (const atom of atoms(math, ORIGIN, isGroup)) {
    if (mayBreak && Math.min(atom.x - left, width - atom.x) > SHORTEST_PIECE) {
      cut.push(piece(svg, left, atom.x));
      [svg, left] = ["", atom.x];
    }
    svg += svgOf(atom);
    const node = atom.element.wrapper?.node;
    mayBreak = node?.isKind("mo") && BREAK_AFTER.includes(node.texClass);
  }
  return [...cut, piece(cut.length ? svg : adaptor.outerHTML(math), left, width)];
}
