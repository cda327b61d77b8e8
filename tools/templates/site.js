// A formula that is still too wide after line breaking is scaled down, so that none is cut off.
function fitFormulas() {
  for (const formula of document.querySelectorAll(".MathJax")) {
    formula.style.zoom = "";
    const room = formula.closest("p, li, td, th, .prose").clientWidth;
    const width = formula.querySelector(".math").getBoundingClientRect().width;
    if (width > room) formula.style.zoom = (0.98 * room) / width;
  }
}

window.MathJax = {
  jax: ["input/TeX", "output/HTML-CSS"],
  tex2jax: { inlineMath: [["$", "$"]] },
  showMathMenu: false,
  messageStyle: "none",
  "HTML-CSS": {
    availableFonts: [],
    preferredFont: null,
    webFont: "STIX-Web",
    imageFont: null,
    linebreaks: { automatic: true },
  },
  AuthorInit: () => MathJax.Hub.Register.StartupHook("End", fitFormulas),
};
addEventListener("resize", fitFormulas);
addEventListener("toggle", fitFormulas, true);

// The exercises, with the replies that the notebook gives.
addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target;
  const typed = form.answer.value.trim().replace("−", "-");
  const value = typed ? Number(typed) : NaN;
  const fitting = JSON.parse(form.dataset.replies).find(([low, high]) => low <= value && value <= high);
  form.querySelector("output").textContent = Number.isNaN(value)
    ? "Type one plain number, such as -2.5 or 3e4."
    : (fitting?.[2] ?? form.dataset.otherwise);
});

addEventListener("keydown", (event) => {
  const step = { ArrowRight: 1, ArrowDown: 1, PageDown: 1, " ": 1, ArrowLeft: -1, ArrowUp: -1, PageUp: -1 }[event.key];
  const slides = [...document.querySelectorAll(".deck section")];
  if (!step || !slides.length || event.altKey || event.metaKey) return;
  event.preventDefault();
  const current = slides.findIndex((slide) => slide.getBoundingClientRect().bottom > 5);
  const next = slides[current + step];
  if (next) location.replace(`#${next.id}`);
});
