// Where an author would break a displayed formula. The page takes as few of these places as it can.

/* global atoms, isGroup, kindOf, piece -- from cut_svg.js */
/* global placeOf, SHORTEST_PIECE, svgOf, widened -- from cut_svg.js */
/* global TEXCLASS -- from lenient_tex.js */
/* exported brokenRows */

// A lower rank is a better place. Any place inside brackets is worse than all those outside.
const RANK = { qquad: 0, quad: 1, relation: 2, sum: 3, other: 4, bracket: 5, last: 1000 };
const QUAD = 990;  // An em, less what MathJax rounds away.
const WIDEST_GAP = 2000;  // A \qquad. More is only the room that another row needs.
const ALWAYS_FITS = 8000;  // Even in a list on a phone.
// A bra or a ket, up to its closing sign. With < or > it must hold no relation and no lone
// parenthesis, or it is taken for an inequality.
const [ANY, PLAIN] = [/[^<>⟨⟩|]+/.source, /(?:[^<>⟨⟩|()=]|\([^()]*\))+/.source];
const BRA_OR_KET = new RegExp(
  `⟨${ANY}(?=[|])|[|]${ANY}(?=⟩)|<${PLAIN}(?=[|>⟩])|[⟨|]${PLAIN}(?=>)`, "g");

const classOf = ({ element, parent }) =>
  (kindOf(element) === "text" ? parent.element : element).wrapper.node.texClass;
const isRow = (element) => ["mtr", "mlabeledtr"].includes(kindOf(element));

// What has a class of its own, as \stackrel gives it, stays whole. So does what has a background
// or a link.
function isBreakable(element) {
  if (!element.children.every((child) => child.wrapper)) return false;
  if (kindOf(element) === "mo") return /[<>]/.test(element.wrapper.node.getText());  // As in >=<.
  if (kindOf(element) === "TeXAtom" && element.wrapper.node.texClass !== TEXCLASS.ORD) return false;
  return isGroup(element) || isRow(element) || kindOf(element) === "mtd";
}

// Whether a table holds equations, as align and gather do, and not a matrix, a diagram or a brace.
function isStackOfEquations(element) {
  if (kindOf(element) !== "mtable") return false;
  const { node, numCols } = element.wrapper;
  const isDisplayStyle = node.childNodes[0]?.attributes.get("displaystyle");
  const columns = node.attributes.get("columnalign");
  const isAligned = isDisplayStyle && (numCols === 1 || columns.startsWith("right"));
  const isLikeEqnarray = columns === "right center left";
  const hasRules = !element.children.every((part) => isRow(part) || part.attributes["data-labels"]);
  const hasBrace = node.findNodes("mphantom").some((phantom) => phantom.findNodes("mtable").length);
  return (isAligned || isLikeEqnarray) && !hasRules && !hasBrace;
}

// The rows of a formula, each with its lines and its number.
function brokenRows(element, parent) {
  const found = atoms(element, parent, isBreakable).map(measured);
  const shown = found.filter((atom) => atom.element.children.length);
  if (shown.length === 1 && isStackOfEquations(shown[0].element)) {
    return shown[0].element.children.filter(isRow).flatMap((row) => numbered(row, shown[0]));
  }
  countBrackets(found);
  markBrasAndKets(shown);
  return [{ lines: shown.length ? [broken(shown, placeOf(element, parent).y)] : [], number: null }];
}

function numbered(row, table) {
  const rows = brokenRows(row, table);
  if (kindOf(row) === "mtr") return rows;
  const label = measured(placeOf(row.wrapper.childNodes[0].element, table));
  return [{ lines: rows.flatMap(({ lines }) => lines), number: joined([label], label.y) }];
}

function measured(atom) {
  const { w, h, d } = atom.element.wrapper.getOuterBBox();
  const em = 1000 * atom.scale;
  return { ...atom, right: atom.x + em * w, top: atom.y + em * h, bottom: atom.y - em * d };
}

// One character for an atom: its operator, = for any true relation, and a dot for an operand.
function signOf(atom) {
  const { node } = atom.element.wrapper;
  const operator = node.isEmbellished ? node.coreMO() : node;
  const sign = ["mo", "text"].includes(operator.kind) ? operator.getText()[0] ?? "." : ".";
  return classOf(atom) === TEXCLASS.REL && !"<>∣↑↓".includes(sign) ? "=" : sign.replace("∣", "|");
}

// Give each atom the number of pairs of brackets that are open where it starts.
function countBrackets(line) {
  const open = [], signs = line.map(signOf);
  for (const [index, atom] of line.entries()) {
    atom.brackets = 0;
    if (classOf(atom) === TEXCLASS.OPEN) open.push(index);
    if (classOf(atom) !== TEXCLASS.CLOSE) continue;
    // To TeX a plain bar is no bracket, so a bra is never closed and a ket never opened.
    while (signs[open.at(-1)] === "⟨" && !"|⟩".includes(signs[index])) open.pop();
    const followsBar = signs[open.at(-1)] !== "⟨" && signs.lastIndexOf("|", index) > open.at(-1);
    if (!open.length || (signs[index] === "⟩" && followsBar)) continue;
    for (const inside of line.slice(open.pop() + 1, index + 1)) inside.brackets += 1;
  }
}

// Beside a bar or another angle, any < or > may be a bracket that TeX takes for a relation.
function markBrasAndKets(line) {
  const signs = line.map(signOf).join(""), hasAngles = /[<⟨|].*>|<.*[|⟩]/.test(signs);
  for (const [i, atom] of line.entries()) atom.mayBeBracket = hasAngles && "<>".includes(signs[i]);
  for (const match of signs.matchAll(BRA_OR_KET)) {
    const [first, ...others] = line.slice(match.index, match.index + match[0].length + 1);
    first.mayBeBracket = true;
    for (const atom of others) atom.isInKet = true;
  }
}

function rankOfBreak(before, after) {
  const inBrackets = RANK.bracket * after.brackets;
  const quads = (after.x - before.right) / (QUAD * after.scale);
  if (quads > 1) return inBrackets + (quads > 2 ? RANK.qquad : RANK.quad);
  const followsKet = before.isInKet && !after.isInKet;
  if (classOf(before) === TEXCLASS.REL && !followsKet) return Infinity;  // As in := and = -1.
  const inside = inBrackets + (after.isInKet ? RANK.last : 0);
  if (classOf(after) === TEXCLASS.REL) {
    return inside + (after.mayBeBracket ? RANK.last : RANK.relation);
  }
  const isSum = /^[-−+±∓]$/.test(after.element.wrapper.node.getText?.());
  if (isSum && (followsKet || classOf(after) === TEXCLASS.BIN)) return inside + RANK.sum;
  const isOther = classOf(after) === TEXCLASS.BIN || classOf(before) === TEXCLASS.PUNCT;
  return isOther ? inside + RANK.other : Infinity;
}

// Cut a line at its best places, and each of the parts again.
function broken(line, baseline) {
  const [left, right] = [line[0].x, line.at(-1).right];
  const ranks = line.map((atom, index) => {
    const before = line[index - 1];
    if (!before) return Infinity;
    const isNearAnEnd = Math.min(before.right - left, right - atom.x) < SHORTEST_PIECE;
    return isNearAnEnd && atom.x - before.right < WIDEST_GAP ? Infinity : rankOfBreak(before, atom);
  });
  const best = Math.min(...ranks);
  if (right - left < ALWAYS_FITS || best === Infinity) return joined(line, baseline);

  const starts = [0, ...[...ranks.keys()].filter((index) => ranks[index] === best)];
  const gaps = starts.slice(1).map((start) => line[start].x - line[start - 1].right);
  return {
    parts: starts.map((start, index) => broken(line.slice(start, starts[index + 1]), baseline)),
    gap: Math.min(WIDEST_GAP, Math.max(0, ...gaps)),
  };
}

// These atoms as one piece, which is no higher than they are.
function joined(line, baseline) {
  const svg = `<g transform="translate(0,${-baseline})">${line.map(svgOf).join("")}</g>`;
  return {
    ...piece(svg, ...widened(line[0].x, Math.max(...line.map(({ right }) => right)), line)),
    ascent: Math.max(...line.map(({ top }) => top)) - baseline,
    depth: baseline - Math.min(...line.map(({ bottom }) => bottom)),
  };
}
