/* global Reveal -- from reveal.js, which only the slides load */

// A formula or a table that is too wide scrolls in its own box. The Tab key stops only there.
function markWhatScrolls() {
  const tables = document.querySelectorAll("table");
  for (const table of tables) table.classList.add("scrolls");
  for (const box of document.querySelectorAll(".scrolls")) {
    if (box.scrollWidth > box.clientWidth) box.tabIndex = 0;
    else box.removeAttribute("tabindex");
  }
  for (const table of tables) table.classList.toggle("scrolls", table.hasAttribute("tabindex"));
}
for (const event of ["load", "resize", "toggle"]) addEventListener(event, markWhatScrolls, true);

// While the browser copies a text, each formula in it stands there as its TeX.
addEventListener("copy", () => {
  const selection = getSelection();
  if (selection.isCollapsed) return;
  const range = selection.getRangeAt(0), place = [scrollX, scrollY];
  for (const formula of document.querySelectorAll(".tex")) {
    if (!range.intersectsNode(formula)) continue;
    const { tex } = formula.dataset;
    const dollars = formula.matches(".displayed") ? "$$" : "$";
    const source = document.createElement("span");
    source.className = "source";
    source.textContent = dollars + tex + dollars;
    if (/(^|[^\\])%/.test(tex)) source.style.whiteSpace = "pre-line";  // A comment needs its end.
    formula.append(source);
    if (formula.contains(range.startContainer)) range.setStartBefore(formula);
    if (formula.contains(range.endContainer)) range.setEndAfter(formula);
  }
  requestAnimationFrame(() => {
    for (const source of document.querySelectorAll(".tex > .source")) source.remove();
    scrollTo(...place);  // The page was shorter for a moment.
  });
});

// The values that digits with separators may mean, likeliest first: 1,500 is 1500 or 1.5.
function plainReadings(text) {
  const grouped = (mark) =>
    new RegExp(`^[-+]?[1-9]\\d{0,2}(\\${mark}\\d{3})+([^\\d${mark}].*)?$`).test(text);
  const english = grouped(",") || !text.includes(",") ? [text.replaceAll(",", "")] : [];
  const european =
    grouped(".") || !text.includes(".") ? [text.replaceAll(".", "").replace(",", ".")] : [];
  const isNumber = (each) => /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/.test(each);
  return [...english, ...european].filter(isNumber).map(Number);
}

// An answer in one spelling, and without the words around its number, as in "N ≈ 200 pairs".
function normalized(typed) {
  return typed.toLowerCase()
    .replace(/[⁻⁰¹²³⁴-⁹]+/g, (raised) => `^${raised}`)
    .normalize("NFKC")
    .replace(/[−–]/g, "-")
    .replaceAll("⁄", "/")
    .replaceAll("**", "^")
    .replaceAll("pi", "π")
    .replace("half a", "0.5")
    .replace(/^\s*(\p{L}\w*\s*(?=[=≈≃~]))?[=≈≃~]?\s*(about|approx\w*\.?|ca\.?|~)?/u, "")
    .replace(/\b(pairs?|poles?)\s*$/, "")
    .replace(/[\s_'’]/g, "");
}

// The values that a real answer may mean, such as "500000", "5×10^5", "1/2", "10%" or "2π".
function readings(text) {
  const scaled = (part, factor) => readings(part).map((value) => value * factor);
  const factors = { "%": 0.01, k: 1e3, thousand: 1e3, million: 1e6 };

  const withWord = text.match(/^(.+?)(%|k|thousand|million)$/);
  if (withWord) return scaled(withWord[1], factors[withWord[2]]);

  // A product sign ends a denominator that has no brackets: 1/2*10^6 is half a million.
  const fraction = text.match(/^(.+)\/(?:\((.+)\)|([^*x×·⋅]+))$/);
  if (fraction) return scaled(fraction[1], 1 / readings(fraction[2] ?? fraction[3])[0]);

  const withPi = text.match(/^([-+]?)(.*?)[*x×·⋅]?π$/);
  if (withPi) return scaled(withPi[1] + (withPi[2] || "1"), Math.PI);

  const withPower = text.match(/^(?:(.+)[*x×·⋅]|([-+]?))10\^[({]?([-+]?\d+)[)}]?$/);
  if (withPower) return scaled(withPower[1] ?? `${withPower[2]}1`, Number(`1e${withPower[3]}`));

  return plainReadings(text);
}

// The real term of an answer such as "-1+0.5j", "-2πi" or "1/(2πi)", and the factor of its i.
function realAndImaginary(text) {
  const terms = text.replace(/([\dπij)])([-+])/g, "$1 $2").split(" ");
  const unit = /[*×·⋅]?[ij][*×·⋅]?/;
  const imaginary = terms.find((term) => unit.test(term));
  if (!imaginary || terms.length > 2) return [text, "0"];
  const real = terms.length === 1 ? "0" : terms[1 - terms.indexOf(imaginary)];
  const factor = imaginary.replace(unit, "").replace(/^[-+]?$/, "1");
  return readings(factor).some(Number.isFinite) ? [real, factor] : [text, "0"];
}

const NEGLIGIBLE_IMAGINARY_PART = 1e-3;  // As in check_answer.

// How an answer was read, and the reply that the notebook would give.
// Of two readings, one that the lecturer foresaw wins.
function reply(typed, replies) {
  const [real, imaginary] = realAndImaginary(normalized(typed));
  const size = (term) => Math.abs(readings(term)[0]);
  if (size(imaginary) > NEGLIGIBLE_IMAGINARY_PART * Math.max(size(real), 1)) {
    return ["", replies.complex];
  }
  const rounded = (value) => Number(value.toPrecision(12));
  const values = readings(real).filter(Number.isFinite).map(rounded);
  if (!values.length) return ["", "Type one number, such as -2.5, 3e4, 1/3 or 20 %."];
  const fitting = (value) =>
    replies.ranges.find(([low, high]) => low <= value && value <= high)?.[2];
  const value = values.find(fitting) ?? values[0];
  const reading = String(value) === typed.trim() ? "" : `Read as ${value}. `;
  return [reading, fitting(value) ?? replies.otherwise];
}

addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target;
  const [reading, text] = reply(form.answer.value, JSON.parse(form.dataset.replies));
  const templates = [...form.querySelectorAll("template")];
  const withFormulas = templates.find((each) => each.dataset.reply === text);
  const shown = withFormulas?.content.cloneNode(true) ?? text;
  form.querySelector("output").replaceChildren(reading, shown);
});
addEventListener("input", (event) => event.target.form?.querySelector("output").replaceChildren());

// A number in which a line could break, such as 3.2e-01, 1.5 ± 0.2, 3 × 10⁸ or 500 000.
const NUMBER_IN_PARTS = /(\d[\d.,]*(?:(?:e?-| ?[±×] ?| (?=\d{3}\b))\d[\d.,]*)+)/i;
function keepNumbersWhole(deck) {
  for (const element of deck.querySelectorAll("section *:not(pre, pre *, .tex *, style, script)")) {
    if (!(element instanceof HTMLElement)) continue;
    for (const text of [...element.childNodes].filter((node) => node instanceof Text)) {
      const parts = text.data.split(NUMBER_IN_PARTS);  // Every other one is a number.
      const whole = (textContent) =>
        Object.assign(document.createElement("span"), { className: "number", textContent });
      text.replaceWith(...parts.map((part, index) => index % 2 ? whole(part) : part));
    }
  }
}

// A slide that is too tall or too wide gets smaller type.
const SLIDE = { width: 1280, height: 720 };
const SMALLEST_PERCENT = 40;
function fitSlide() {
  const slide = Reveal.getCurrentSlide();
  const texts = slide.querySelectorAll(".prose");  // One that runs from the right overflows left.
  const isTooWide = (box) => box.scrollWidth > box.clientWidth;
  slide.style.fontSize = `${SMALLEST_PERCENT}%`;
  for (const printed of slide.querySelectorAll("pre.output")) {
    if (isTooWide(printed)) printed.classList.add("wraps");  // It would be cut off at any size.
  }
  for (let percent = 100; percent >= SMALLEST_PERCENT; percent -= 3) {
    slide.style.fontSize = `${percent}%`;
    if (slide.scrollHeight <= SLIDE.height && ![slide, ...texts].some(isTooWide)) break;
  }
  Reveal.layout();
}

// Reveal.js shows all fragments of a slide that lies behind, which would give away a solution.
function hideHintsAndSolutions({ previousSlide, currentSlide }) {
  if (previousSlide && currentSlide.querySelector(":scope > div > :is(.exercise, .solution)")) {
    Reveal.navigateFragment(-1);
  }
}

addEventListener("DOMContentLoaded", () => {
  const deck = document.querySelector(".slides")?.parentElement;
  if (!deck) return;
  // The speaker's view shows the slides in small frames, which it marks as receivers.
  const wide = matchMedia(location.search.includes("receiver") ? "all" : "(min-width: 700px)");
  wide.addEventListener("change", () => location.reload());
  if (!wide.matches) return;
  deck.className = "reveal";
  keepNumbersWhole(deck);
  const plugins = window.RevealNotes ? [window.RevealNotes] : [];  // Only in the lecturer's deck.
  const keyForNotes = plugins.length ? " S opens the speaker's notes." : "";
  deck.querySelector("section").insertAdjacentHTML("beforeend",
    `<p class="keys">The arrow keys go forward and back.${keyForNotes}</p>`);
  const options = { hash: true, slideNumber: "c/t", transition: "none", margin: 0.08 };
  Reveal.initialize({ ...SLIDE, ...options, scrollActivationWidth: null, plugins });
  for (const event of ["ready", "slidechanged"]) Reveal.on(event, fitSlide);
  deck.addEventListener("toggle", fitSlide, true);
  Reveal.on("slidechanged", hideHintsAndSolutions);
});
