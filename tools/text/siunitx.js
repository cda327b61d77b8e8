// A package for MathJax: the forms of siunitx that docs/teaching.md lists. It rejects all others.

/* global CommandMap, Configuration, MapHandler, ownMacros, TexParser -- from lenient_tex.js */

// "name=symbol", or a name that is its own symbol.
function symbolsByName(list) {
  const entries = list.trim().split(/\s+/).map((entry) => entry.split("="));
  return new Map(entries.map(([name, symbol = name]) => [`\\${name}`, symbol]));
}

const PREFIXES = symbolsByName(String.raw`
  yocto=y zepto=z atto=a femto=f pico=p nano=n micro={\micro} milli=m centi=c deci=d
  deca=da deka=da hecto=h kilo=k mega=M giga=G tera=T peta=P exa=E zetta=Z yotta=Y`);
const UNITS = symbolsByName(String.raw`
  ampere=A candela=cd gram=g kelvin=K kilogram=kg meter=m metre=m mole=mol second=s
  becquerel=Bq coulomb=C farad=F gray=Gy henry=H hertz=Hz joule=J katal=kat lumen=lm lux=lx
  newton=N ohm={\ohm} pascal=Pa radian=rad siemens=S sievert=Sv steradian=sr tesla=T volt=V
  watt=W weber=Wb celsius={\celsius} degreeCelsius={\celsius}
  degree={\degree} arcmin={}' arcminute={}' arcsecond={}'' percent=\%
  angstrom={\AA} astronomicalunit=au atomicmassunit=u amu=u bar barn=b bel=B dalton=Da day=d
  decibel=dB electronvolt=eV hectare=ha hour=h knot=kn liter=L litre=l minute=min mmHg
  nauticalmile=M neper=Np tonne=t
  bohr=\mathit{a}_0 clight=\mathit{c}_0 electronmass=\mathit{m}_e elementarycharge=\mathit{e}
  hartree=\mathit{E}_h planckbar={\hbar}
  fg pg ng ug={\micro}g mg g kg   pm nm um={\micro}m mm cm dm m km   as fs ps ns us={\micro}s ms s
  fmol pmol nmol umol={\micro}mol mmol mol kmol   pA nA uA={\micro}A mA A kA
  ul={\micro}l ml l hl uL={\micro}L mL L hL   mHz Hz kHz MHz GHz THz   mN N kN MN   Pa kPa MPa GPa
  mohm=m{\ohm} kohm=k{\ohm} Mohm=M{\ohm}   pV nV uV={\micro}V mV V kV   uW={\micro}W mW W kW MW GW
  uJ={\micro}J mJ J kJ kWh   meV eV keV MeV GeV TeV   fF pF F   K dB`);
const POWERS_BEFORE = symbolsByName("square=2 cubic=3");
const POWERS_AFTER = symbolsByName("squared=2 cubed=3");
const KNOWN = [PREFIXES, UNITS, POWERS_BEFORE, POWERS_AFTER, symbolsByName("per tothe raiseto")];
const isKnown = (command) => KNOWN.some((names) => names.has(command));

// These choose only among ways to write the same quantity.
const OPTIONS = /^(per-mode|separate-uncertainty|range-(units|phrase)|mode|detect-all)\s*(=|$)/;

const DECIMAL = /\d+(?:[.,]\d*)?|[.,]\d+/.source;
const NUMBER = new RegExp(
  String.raw`^(?<relation>[<>]|\\(?:approx|sim|[lg]eq?|ll|gg))?(?<sign>[-+−]|\\pm|\\mp)?` +
  String.raw`(?:(?<value>${DECIMAL})(?:(?<digits>\(\d+\))|(?:\\pm|\+-|±)(?<error>${DECIMAL}))?)?` +
  String.raw`(?:[eEdD]\+?(?<exponent>[-−]?\d+))?$`,
);
const POWER_OF_TEN = /(?:\\times|\\cdot|(?<![\d.,)]))10\^(?:\{([-+−]?\d+)\}|(\d))$/;

function decimal(text) {
  const [whole, mark = "", fraction = ""] = text.split(/([.,])/);
  const inThrees = (digits, gap) => (digits.length > 4 ? digits.replace(gap, "\\,") : digits);
  const point = mark === "," ? "{,}" : mark;  // Or a space would follow the comma.
  const decimals = fraction && point + inThrees(fraction, /(?<=^(?:\d{3})+)(?=\d)/g);
  return inThrees(whole || "0", /(?<=\d)(?=(?:\d{3})+$)/g) + decimals;
}

// One number. The suffix is its unit, with the space before that.
function quantity(text, suffix) {
  const parts = NUMBER.exec(text.replace(/\s|\\,/g, "").replace(POWER_OF_TEN, "e$1$2"))?.groups;
  if (!parts?.value && !parts?.exponent) throw new Error(`siunitx: "${text.trim()}" is no number`);
  const { relation, sign = "", value = "", digits = "", error, exponent } = parts;
  let tex = `${sign} ${value && decimal(value)}${digits}`;
  if (error) tex += `\\pm ${decimal(error)}`;
  if (error && (exponent || suffix)) tex = `(${tex})`;
  if (exponent) tex += `${value && "\\times"} 10^{${Number(exponent.replace("−", "-"))}}`;
  return `${relation ? `{${relation}}\\,` : ""}{${tex}}${suffix}`;
}

// A number, a quotient 1/2, or a product 3 x 4, each factor of which gets the unit.
function quantities(text, suffix = "") {
  const quotient = (factor) => {
    const [top, ...bottoms] = factor.split("/");
    if (bottoms.length !== 1 || /[^\d.,\s/-]/.test(factor)) return quantity(factor, suffix);
    return `${quantity(top, "")}/${quantity(bottoms[0], suffix)}`;
  };
  return text.split(/(?:(?<![a-z])x|\\times)(?![\s\\,]*10\s*\^)/).map(quotient).join("\\times");
}

function angle(text) {
  const parts = text.split(";");
  if (parts.length > 3 || !/\d/.test(text)) throw new Error(`siunitx: "${text}" is no angle`);
  const marks = ["^\\circ", "'", "''"];
  return parts.map((part, index) => part.trim() && quantity(part, marks[index])).join("");
}

// The factors of a unit that has only names, such as \per\square\centi\meter. Otherwise null.
function namedFactors(text) {
  const tokens = text.match(/\\(?:tothe|raiseto)\s*\{[-\d./ ]+\}|\\[a-zA-Z]+|\S/g) ?? [];
  const take = (names) => (names.has(tokens[0]) ? names.get(tokens.shift()) : "");
  const takeArgument = (name) =>
    (tokens[0]?.match(/^\\(\w+)\s*\{/)?.[1] === name ? tokens.shift().split(/[{}]/)[1] : "");
  const factors = [];
  while (tokens.length) {
    const isDivisor = tokens[0] === "\\per" && tokens.shift();
    const before = take(POWERS_BEFORE) || takeArgument("raiseto");
    const [prefix, symbol] = [take(PREFIXES), take(UNITS)];
    const after = take(POWERS_AFTER) || takeArgument("tothe");
    if (!symbol || (before && after)) return null;
    factors.push({ symbol: prefix + symbol, power: (before || after).trim(), isDivisor });
  }
  return factors;
}

// A slash would leave it open whether a later factor is a divisor too. Then we write powers.
function product(factors) {
  const needsPowers = factors.some((each, i) => factors[i - 1]?.isDivisor && !each.isDivisor);
  return factors.map(({ symbol, power, isDivisor }, index) => {
    if (isDivisor && needsPowers) power = power.startsWith("-") ? power.slice(1) : `-${power || 1}`;
    const raised = power ? `{${symbol}}^{${power}}` : symbol;
    if (isDivisor && !needsPowers) return `/${raised}`;
    return index ? `\\,${raised}` : raised;
  }).join("");
}

// A unit that is typed, such as m.s^{-1} or k\ohm. A dot, a tilde or a space stands for a product.
const AS_TYPED = new RegExp([
  /[_^]\{(?:[\w\s./+-]|\\circ)*\}|\^-?\d+/,
  /\\(?:text|mathrm)\{[^{}\\]*\}/,
  /\s*(?:[/·]|\\cdot(?![a-zA-Z]))\s*/,
  /[\p{L}\d(){}_°]|\^(?=\\circ)|\\[%, ]/u,
].map(({ source }) => source).join("|"), "u");
const TYPED_TOKEN = new RegExp(String.raw`(${AS_TYPED.source})|(\\[a-zA-Z]+)\s*|[\s.~]+|.`, "gu");

// Such as \mu, \Omega and \odot.
function isSymbol(command) {
  const maps = ["mathchar0mi", "mathchar0mo", "mathchar7"].map(MapHandler.getMap);
  const isOther = /^\\(AA|rm|sqrt|textmu|textdegree)$/.test(command);
  return isOther || maps.some((map) => map.contains(command.slice(1)));
}

// The start of a factor, as opposed to a power, a slash or a sign for a product.
const FACTOR = /^([\p{L}{°]|\^\{?\\circ|\\%|\\(?!(per|cdot|times|squared|cubed)\b)[a-zA-Z])/u;

function typed(text) {
  if (/\.\s*$|\d\.\d/.test(text.replace(/\{[^{}]*\}/g, "{}"))) {
    throw new Error("siunitx: a dot in a unit is a product; write \\text{a.u.}");
  }
  let followsUnit = false;
  return text.trim().replace(TYPED_TOKEN, (token, asTyped, name, start, whole) => {
    const symbol = PREFIXES.get(name) ?? UNITS.get(name);
    const gap = followsUnit && FACTOR.test(whole.slice(start)) ? "\\," : "";
    followsUnit = (UNITS.has(name) && name !== "\\degree") || POWERS_AFTER.has(name);
    if (asTyped) return gap + asTyped.replace(/^\^(-?\d+)/, "^{$1}");
    if (symbol) return `${gap} ${symbol}`;
    if (name === "\\per") return "/";
    if (POWERS_AFTER.has(name)) return `^{${POWERS_AFTER.get(name)}}`;
    if (name && isSymbol(name)) return `${gap}${name} `;
    if (/^[\s.~]/.test(token)) return "\\,";
    throw new Error(`siunitx: ${token.trim()} is not known at its place in a unit`);
  });
}

// The space before a unit, and the unit.
function unit(text) {
  const factors = namedFactors(text);
  const tex = factors ? product(factors) : typed(text);
  const isClose = /^(\/|$)/.test(tex) || /^\s*\\(degree|arcmin|arcminute|arcsecond)\s*$/.test(text);
  return [isClose ? "" : "\\,", `\\mathrm{${tex}}`];
}

// Put in those of the lecturer's macros that take no argument. The names of units stay ours.
// The result is in pieces, and an empty one marks the end of each such macro.
function expanded(parser, text) {
  return text.split(/(\\[a-zA-Z]+|\\.)/).filter(Boolean).flatMap((piece) => {
    if (!/^\\[a-zA-Z]/.test(piece)) return piece;
    if (isKnown(piece) || isSymbol(piece)) return `${piece} `;  // Or letters could join it.
    const [body, argumentCount] = ownMacros(parser).lookup(piece.slice(1))?.args ?? [];
    return typeof body !== "string" || argumentCount ? piece : [...expanded(parser, body), ""];
  });
}

// Whether a piece ends in a typed factor, and what follows would touch it. μ and ° are meant to.
function runsOn(piece, following) {
  if (!/^\\[a-zA-Z]/.test(piece)) return /[\p{L}\d})%]$/u.test(piece) && FACTOR.test(following);
  const isTypedFactor = FACTOR.test(piece) && !/^\\((text)?mu|circ|textdegree) /.test(piece);
  return isTypedFactor && !isKnown(piece.trim()) && FACTOR.test(following.trimStart());
}

// A unit of the lecturer's makes the whole a typed unit, where only a dot is clearly a product.
function checkOwnUnits(pieces) {
  const text = pieces.join("");
  if (!pieces.includes("") || namedFactors(text)) return;
  const touches = (piece, index) =>
    pieces[index + 1] === "" && runsOn(piece, pieces.slice(index + 1).join(""));
  if (pieces.some(touches)) {
    throw new Error("siunitx: put a dot between a unit of your own and the next factor");
  }
  const isProduct = (divisor) => !/[.~(]/.test(divisor) && /\\,\s*\S/.test(typed(divisor).slice(1));
  if (text.split("\\per ").slice(1).some(isProduct)) {
    throw new Error("siunitx: with a unit of your own, put the factors first, and each \\per last");
  }
}

// What each command makes of its arguments.
const SIUNITX = {
  num: (number) => quantities(number),
  ang: angle,
  si: (text) => unit(text)[1],
  SI: (number, text) => (number.trim() ? quantities(number, unit(text).join("")) : unit(text)[1]),
  numrange: (from, to) => `${SIUNITX.num(from)}\\text{–}${SIUNITX.num(to)}`,
  SIrange: (from, to, text) => `${SIUNITX.SI(from, text)}\\text{–}${SIUNITX.SI(to, text)}`,
};
Object.assign(SIUNITX, { unit: SIUNITX.si, qty: SIUNITX.SI, qtyrange: SIUNITX.SIrange });

function readQuantity(parser, name, write) {
  const options = parser.GetBrackets(name, "").split(/,(?![^{]*\})/).map((each) => each.trim());
  const unknown = options.find((option) => option && !OPTIONS.test(option));
  if (unknown) throw new Error(`siunitx: [${unknown}] is not a known option`);
  const values = Array.from({ length: write.length }, () => parser.GetArgument(name));
  const pieces = values.map((value) => expanded(parser, value));
  if (/^\\(si|unit|qty)/i.test(name)) checkOwnUnits(pieces.at(-1));
  const tex = write(...pieces.map((each) => each.join("")));

  // The lecturer's macros are set aside, as one of them could have the name of a command in there.
  const macros = ownMacros(parser), { map } = macros;
  macros.map = new Map();
  try {
    parser.Push(new TexParser(`{${tex}}`, parser.stack.env, parser.configuration).mml());
  } finally {
    macros.map = map;
  }
}

const siunitxCommands = Object.entries(SIUNITX).map(([name, write]) => [name, ["read", write]]);
new CommandMap("siunitx", Object.fromEntries(siunitxCommands), { read: readQuantity });
Configuration.create("siunitx", { priority: 4, handler: { macro: ["siunitx"] } });
