// Outside an environment MathJax 3 reads \\ but ignores it. JupyterLab starts a new line there.

/* global factory, TEXCLASS -- from lenient_tex.js */
/* exported isLineBreak, stackLines */

const isLineBreak = (node) =>
  node.isKind("mspace") && node.attributes.get("linebreak") === "newline";

// Stack the lines of a formula. Return how many breaks stand before and after all that it shows.
function stackLines(root, display) {
  liftBreaks(root);
  const content = root.childNodes[0].childNodes;
  const first = content.findIndex((node) => !isLineBreak(node));
  const last = content.findLastIndex((node) => !isLineBreak(node));
  const rows = [];
  root.walkTree((node) => node.attributes && node.childNodes.some(isLineBreak) && rows.push(node));
  for (const row of rows) stack(row, display);
  return first < 0 ? [content.length, 0] : [first, content.length - 1 - last];
}

// A break inside braces, or after \displaystyle or \color, ends the line of the row around those.
function liftBreaks(node) {
  if (node.isToken) return;
  node.childNodes.forEach(liftBreaks);
  if (node.isInferred && node.childNodes.length > 1) {
    node.setChildren(node.childNodes.flatMap(split));
  }
}

function split(node) {
  const [inner] = node.childNodes;
  if (inner && isLineBreak(inner) && node.isKind("msubsup")) {  // As in \\ ^{14}C.
    node.replaceChild(factory.create("mi"), inner);
    return [inner, node];
  }
  const isBraces = node.isKind("TeXAtom") && node.texClass === TEXCLASS.ORD;
  const isPlain = isBraces || node.isKind("mstyle");
  if (!isPlain || !inner.childNodes.some(isLineBreak)) return [node];
  const copy = (line) => factory.create(node.kind, node.attributes.getAllAttributes(), line);
  const lineBreak = () => factory.create("mspace", { linebreak: "newline" });
  const groups = linesOf(inner.childNodes).map((line) => (line.length ? [copy(line)] : []));
  return groups.flatMap((group) => [lineBreak(), ...group]).slice(1);
}

function linesOf(nodes) {
  const lines = [[]];
  for (const node of nodes) {
    if (isLineBreak(node)) lines.push([]);
    else lines.at(-1).push(node);
  }
  return lines;
}

function stack(row, displaystyle) {
  if (!row.isInferred && !row.isKind("mrow")) throw new Error("Misplaced \\\\");
  const content = [...row.childNodes];
  const hasFences = row.getProperty("open") !== undefined;  // As from \left and \right.
  const [left, right] = hasFences ? [[content.shift()], [content.pop()]] : [[], []];
  const filled = linesOf(content).filter((line) => line.length);
  if (filled.length < 2) return row.setChildren([...left, ...filled.flat(), ...right]);
  const asRow = (line) => factory.create("mtr", {}, [factory.create("mtd", {}, line)]);
  const table = factory.create("mtable", {}, filled.map(asRow));
  table.attributes.setList({ displaystyle, rowspacing: "3pt" });
  row.setChildren([...left, table, ...right]);
}
