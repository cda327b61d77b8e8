// A formula's text before MathJax reads it.

/* global TEXCLASS -- from lenient_tex.js */
/* exported leniently */

// MathJax lacks these forms, which mean the same without their star.
const STARRED = /\\(?:(?:re)?newcommand|providecommand|[hv]space)\*/;

// MathJax would take a comment for a command's argument, so we drop it. A % starts none in \verb or
// an address, nor before a closing brace on its line or at the very end, as in \text{5%} and $5%$.
const ESCAPED = /\\verb(?<mark>\W).*?\k<mark>|\\href\{.*?\}|\\./;
const BEFORE_A_BRACE = /(?<!\n *)%(?=(?:[^\n{}]|\{[^\n{}]*\})*\})/;
const AT_THE_END = /(?<=\S|\d +)%$/;

// Return the text, and whether its braces match.
function withoutComments(tex, percentSign) {
  const token = `(${percentSign.source})|(${STARRED.source})|(${ESCAPED.source})|%.*|[{}]`;
  let depth = 0, lowest = 0;
  const text = tex.replace(new RegExp(token, "g"), (found, sign, starred) => {
    depth += (found === "{") - (found === "}");
    lowest = Math.min(lowest, depth);
    if (sign) return "\\%";
    if (starred) return starred.slice(0, -1);
    return found.startsWith("%") ? "" : found;
  });
  return [text, depth === 0 && lowest === 0];
}

// The brace after a % belongs to the formula if that needs it, and otherwise to a comment.
function prepared(tex) {
  const percentSign = new RegExp(`${BEFORE_A_BRACE.source}|${AT_THE_END.source}`);
  const [text, bracesMatch] = withoutComments(tex, percentSign);
  return bracesMatch ? text : withoutComments(tex, AT_THE_END)[0];
}

// Rows with & may lack their align.
function leniently(tex, compile) {
  tex = prepared(tex);
  try {
    return compile(tex);
  } catch (error) {
    if (error.message !== "Misplaced &") throw error;
    const rows = tex.replace(/\\(begin|end)\{equation\*?\}/g, "");
    const root = compile(`\\begin{align*}${rows}\n\\end{align*}`);
    if (root.findNodes("mtable")[0].childNodes.some(runsTogether)) throw error;
    return root;
  }
}

// An align leaves no space at every other &. Without a relation there, a & b would read as ab.
function runsTogether(row) {
  const cells = row.childNodes.slice(row.isKind("mlabeledtr") ? 1 : 0);
  const contents = cells.map((cell) => cell.childNodes[0].childNodes);
  return contents.some(
    (content, index) => index % 2 && isOperand(contents[index - 1].at(-1)) && isOperand(content[0]),
  );
}

// A number, a variable or a fraction, with or without indices.
function isOperand(node) {
  if (node?.isKind("msubsup")) return isOperand(node.childNodes[0]);
  if (node?.isKind("mi")) return node.getText() && node.texClass !== TEXCLASS.OP;
  return node?.isKind("mn") || node?.isKind("mfrac");
}
