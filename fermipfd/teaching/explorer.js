// Sums the poles that Python has put into data-table, and draws them. It needs no library.
for (const root of document.querySelectorAll(".fermipfd-explorer:not([data-ready])")) {
  root.dataset.ready = "true";
  const mu = Number(root.dataset.mu);
  const methods = root.dataset.methods.split(";").map((entry) => entry.split(","));
  const temperatures = root.dataset.temperatures.split(",");
  const table = {};
  for (const row of atob(root.dataset.table).trim().split("\n").slice(1)) {
    const [method, series, ...numbers] = row.split(",");
    (table[`${method} ${series}`] ??= []).push(numbers.map(Number));
  }

  // Energies count from mu, in eV.
  const EDGE = Math.max(1.5, 1.1 + Math.abs(mu));
  const TRUSTED = 1e-3;
  const energies = Array.from({ length: 601 }, (_, i) => (EDGE * (i - 300)) / 300);
  const fermi = (x) => 1 / (Math.exp(x) + 1);
  const poleSum = (poles, x) =>
    poles.reduce((sum, [re, im, A]) => sum - (2 * A * (x - re)) / ((x - re) ** 2 + im ** 2), 0.5);

  // Re G for G = 2 / (z + sqrt(z - 1) sqrt(z + 1)), with principal roots.
  function realGreen(re, im) {
    const size = Math.sqrt(Math.hypot(re - 1, im) * Math.hypot(re + 1, im));
    const angle = (Math.atan2(im, re - 1) + Math.atan2(im, re + 1)) / 2;
    const [a, b] = [re + size * Math.cos(angle), im + size * Math.sin(angle)];
    return (2 * a) / (a * a + b * b);
  }

  const countByPoles = (poles, kT) =>
    poles.reduce((sum, [re, im, A]) => sum + 2 * kT * A * realGreen(mu + kT * re, kT * im), 0.5);

  // With E = cos(angle) the trapezoidal rule is exact to rounding error.
  function countByQuadrature(kT) {
    const points = 4000;
    let sum = 0;
    for (let i = 1; i < points; i++) {
      const angle = (Math.PI * i) / points;
      sum += Math.sin(angle) ** 2 * fermi((Math.cos(angle) - mu) / kT);
    }
    return (2 * sum) / points;
  }

  // A slide asks for taller plots.
  const height = Number(getComputedStyle(root).getPropertyValue("--plot-height")) || 152;
  const [LEFT, RIGHT, TOP, BOTTOM] = [46, 312, 24, 24 + height];
  const across = (E) => (LEFT + ((RIGHT - LEFT) * (E + EDGE)) / (2 * EDGE)).toFixed(1);
  const text = (x, y, anchor, words) =>
    `<text x="${x}" y="${y}" text-anchor="${anchor}">${words}</text>`;
  const rule = (E, dashes) =>
    `<path d="M${across(E)} ${TOP}V${BOTTOM}" stroke="#555" stroke-dasharray="${dashes}"/>`;
  const points = (values, up) => values.map((y, i) => [across(energies[i]), up(y)]).join(" ");
  const curve = (values, up, look) =>
    `<polyline fill="none" ${look} points="${points(values, up)}"/>`;

  function panel(title, [low, high], ticks, background, draw) {
    const up = (y) => (BOTTOM - ((BOTTOM - TOP) * (y - low)) / (high - low)).toFixed(1);
    const box = `x="${LEFT}" y="${TOP}" width="${RIGHT - LEFT}" height="${BOTTOM - TOP}"`;
    const inside = `viewBox="${LEFT} ${TOP} ${RIGHT - LEFT} ${BOTTOM - TOP}"`;
    const energyTick = (E) => text(across(E), BOTTOM + 16, "middle", `${E}`.replace("-", "−"));
    return `<svg viewBox="0 0 320 ${BOTTOM + 40}" role="img" aria-label="${title}">
      <svg ${box} ${inside}>${background}${draw(up)}</svg>
      <rect ${box} fill="none" stroke="#222"/>${text(LEFT, 16, "start", title)}
      ${ticks.map(([y, label]) => text(LEFT - 4, Number(up(y)) + 4, "end", label)).join("")}
      ${[-1, 0, 1].map(energyTick).join("")}
      ${text(across(0), BOTTOM + 34, "middle", "E − μ (eV)")}</svg>`;
  }

  // With autocomplete, the Back button would move the sliders and leave the plots behind.
  const slider = (name, low, high, value) =>
    `<label><span></span><input type="range" name="${name}" aria-label="${name}" autocomplete="off"
      min="${low}" max="${high}" value="${value}"></label>`;
  const { asked, start } = root.dataset;
  const nearestStep =
    asked === start ? "" : `The slider has no step at ${asked} meV, so it starts at the nearest.`;
  root.innerHTML = `<style>
    .fermipfd-explorer { padding: 0.4em; background: #fff; color: #111; font-family: sans-serif; }
    .fermipfd-explorer > div { display: flex; flex-wrap: wrap; gap: 0 1em; }
    .fermipfd-explorer > div > * { flex: 1 1 220px; min-width: 0; }
    .fermipfd-explorer .sliders { position: sticky; top: 0; background: #fff; }
    .fermipfd-explorer input { display: block; width: 100%; height: 2em; margin: 0; }
    .fermipfd-explorer text { font-size: 13px; fill: #111; }
    .fermipfd-explorer p { margin: 0.3em 0; }
    </style>
    <div class="sliders">${slider("order", 1, root.dataset.orders, 8)}
      ${slider("temperature", 0, temperatures.length - 1, temperatures.indexOf(start))}
      ${slider("method", 0, methods.length - 1, 1)}</div>
    <div class="panels"></div><p aria-live="polite"></p>
    <p><small>Shaded: the error stays under 10⁻³.
      <span class="window">Dashed: the PFD's window, |x| = 4N.</span>
      The bar marks the band, whose electrons are counted. ${nearestStep}</small></p>`;
  const inputs = [...root.querySelectorAll("input")];

  function redraw() {
    const [order, meV, [method, label, color]] = [
      Number(inputs[0].value), temperatures[inputs[1].value], methods[inputs[2].value]];
    const kT = meV / 1000;
    const poles = table[`${method} ${order}`] ?? table[`${method} ${order} ${meV}`];
    const kelvin = Math.round(kT * 11604.5);
    const settings = [`N = ${order}`, `kT = ${meV} meV (${kelvin} K)`, `method: ${label}`];
    inputs.forEach((input, i) => {
      input.previousElementSibling.textContent = settings[i];
      input.setAttribute("aria-valuetext", settings[i]);
    });

    const exact = energies.map((E) => fermi(E / kT));
    const summed = energies.map((E) => poleSum(poles, E / kT));
    const errors = summed.map((value, i) => Math.abs(value - exact[i]));
    const reach = energies.findLast((E, i) => E < 0 && errors[i] > TRUSTED) ?? -EDGE;
    const background =
      `<path d="M${across(reach)} ${TOP}H${across(-reach)}V${BOTTOM}H${across(reach)}"
        fill="#e8e8e8"/>
      <path d="M${across(-1 - mu)} ${BOTTOM}H${across(1 - mu)}" stroke="#222" stroke-width="8"/>` +
      (method === "pfd" ? rule(-4 * order * kT, "5 3") + rule(4 * order * kT, "5 3") : "");
    root.querySelector(".window").hidden = method !== "pfd";
    const look = `stroke="${color}" stroke-width="2.5"`;
    const unseen = poles.filter(([re, im]) => Math.abs(re * kT) > EDGE || im * kT > 2).length;
    const dotted = 'stroke="#000" stroke-width="1.5" stroke-dasharray="2 3"';
    const dot = ([re, im], up) =>
      `<circle cx="${across(kT * re)}" cy="${up(kT * im)}" r="3" fill="${color}"/>`;
    const powersOfTen = [[0, 1], [-5, "10⁻⁵"], [-10, "10⁻¹⁰"], [-15, "10⁻¹⁵"]];
    root.querySelector(".panels").innerHTML =
      panel(`Poles: Im E (eV)${unseen ? `; ${unseen} out of view` : ""}`, [0, 2],
        [[0, 0], [1, 1], [2, 2]], background, (up) => poles.map((pole) => dot(pole, up)).join("")) +
      panel("The sum, and f dotted", [-0.1, 1.1], [[0, 0], [0.5, "½"], [1, 1]], background, (up) =>
        curve(summed, up, look) + curve(exact, up, dotted)) +
      panel("Error", [-16, 0.5], powersOfTen, background, (up) =>
        curve(errors.map((error) => Math.log10(Math.max(error, 1e-17))), up, look));

    const [count, right] = [countByPoles(poles, kT), countByQuadrature(kT)];
    const off = Math.abs(count - right);
    root.querySelector("[aria-live]").innerHTML =
      `Electrons by poles: <b>${count.toFixed(10)}</b>; exact: ${right.toFixed(10)}; ` +
      `off by ${off < 1e-13 ? "under 1e-13" : off.toExponential(0)}.`;
    root.shown = { poles, energies, summed, errors, count, right };
  }

  root.addEventListener("input", redraw);
  // The arrow keys belong to the slider, not to the page around it. A presenter's keys do not.
  root.addEventListener("keydown", (event) => {
    if (event.key.startsWith("Arrow")) event.stopPropagation();
    if (event.key.startsWith("Page")) event.target.blur();
  });
  redraw();
}
