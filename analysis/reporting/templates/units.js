// The unit browser. analysis/reporting/unit_browser.py describes its data.
// Names come from users' files, so they only ever go into textContent.
const byId = (name) => document.getElementById(`unit-${name}`);
const data = JSON.parse(byId("data").textContent);
const packed = Uint8Array.from(atob(data.records), (letter) => letter.charCodeAt(0));
const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
const records = await new Response(stream).arrayBuffer();

const ROWS = 12, MISSING = 255;
const BOX = { width: 340, height: 260, left: 50, right: 328, top: 24, bottom: 218 };
const [names, populations] = data.columns.map((column) => column.values);
const valuesOf = (key) => data.columns.find((column) => column.key === key)?.values;
const view = { column: data.sorted_by, descending: data.sorted_by > 0, page: 0, units: [], chosen: -1 };

function add(parent, tag, attributes = {}, text = "") {
  const child = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  child.textContent = text;
  return parent.appendChild(child);
}

function record(unit) {
  let at = unit * data.record_bytes;
  const bytes = (count) => new Uint8Array(records, (at += count) - count, count);
  const scaled = (count) => {
    const limits = new DataView(records, (at += 8) - 8, 8);
    const [low, high] = [0, 4].map((offset) => limits.getFloat32(offset, true));
    return Array.from(bytes(count), (v) => (v === MISSING ? NaN : low + (high - low) * v / 254));
  };
  const rows = data.rows.length;
  const curve = scaled(2 * data.directions.length), sems = curve.splice(data.directions.length);
  const histograms = scaled((1 + data.twins) * data.groups.length * data.bins);
  const seen = bytes(rows), size = rows * data.row_bytes;
  const raster = data.binned[unit] ? scaled(size) : bytes(8 + size).subarray(8);
  return { curve, sems, histograms, seen, raster };
}

function ticks(low, high) {
  const rough = (high - low) / 5, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step), count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count }, (_, n) => Number(((first + n) * step).toPrecision(6)));
}

function span(values) {
  const known = values.filter(Number.isFinite);
  const low = known.reduce((a, b) => Math.min(a, b), 0), high = known.reduce((a, b) => Math.max(a, b), 0);
  return [low, high > low ? high + 0.05 * (high - low) : low + 1];
}

// Clears a plot, draws its axes, and gives the functions from data to its coordinates.
function axes(svg, title, across, up) {
  const { width, height, left, right, top, bottom } = BOX;
  const scale = ([low, high], from, to) => (v) => +(from + (to - from) * (v - low) / (high - low)).toFixed(1);
  const x = scale(across.range, left, right), y = scale(up.range, bottom, top);
  const label = (text, at) => add(svg, "text", { "text-anchor": "middle", ...at }, text);
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  let lines = `M${left} ${top}V${bottom}H${right}`;
  for (const tick of across.ticks ?? ticks(...across.range)) {
    lines += `M${x(tick)} ${bottom}v4`;
    label(tick, { x: x(tick), y: bottom + 17 });
  }
  for (const [tick, text] of up.ticks ?? ticks(...up.range).map((v) => [v, v])) {
    lines += `M${left} ${y(tick)}h-4`;
    label(text, { x: left - 7, y: y(tick) + 4, "text-anchor": "end" });
  }
  if (across.range[0] < 0 && across.range[1] > 0) lines += `M${x(0)} ${top}V${bottom}`;
  add(svg, "path", { d: lines, fill: "none", stroke: "black", "stroke-width": 0.7 });
  label(title, { x: (left + right) / 2, y: 14, "font-weight": "bold" });
  label(across.label, { x: (left + right) / 2, y: height - 6 });
  label(up.label, { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)` });
  return [x, y];
}

function line(svg, points, stroke) {
  const steps = points.map(([x, y], n) =>
    Number.isNaN(y) ? "" : `${n && !Number.isNaN(points[n - 1][1]) ? "L" : "M"}${x} ${y}`);
  add(svg, "path", { d: steps.join(""), fill: "none", stroke, "stroke-width": 1.5 });
}

const time = { range: data.window, label: data.time_label };
const timeAt = (share) => data.window[0] + share * (data.window[1] - data.window[0]);

function drawRaster(unit, { seen, raster }) {
  const svg = byId("raster"), rows = data.rows;
  svg.style.display = rows.length === 1 && data.binned[unit] ? "none" : "";  // the PSTH says it all
  const marks = data.groups.map((group, n) => [(rows.indexOf(n) + rows.lastIndexOf(n) + 1) / 2, group.label]);
  const up = { range: [0, rows.length], label: data.rows_label, ticks: marks.filter((_, n) => rows.includes(n)) };
  const [x, y] = axes(svg, data.binned[unit] ? "Single trials (darker is more)" : "Raster", time, up);
  const shade = (row, from, to, fill, opacity) => add(svg, "rect", {
    x: x(timeAt(from)), width: x(timeAt(to)) - x(timeAt(from)), y: y(row + 1), height: y(row) - y(row + 1),
    fill, opacity, "shape-rendering": "crispEdges" });
  const [low, high] = data.binned[unit] ? span(raster) : [];
  rows.forEach((group, row) => {
    const own = raster.slice(row * data.row_bytes, (row + 1) * data.row_bytes);
    const stroke = data.groups[group].colour, bits = 8 * data.row_bytes;
    if (!seen[row]) return shade(row, 0, 1, "#eee", 1);
    if (data.binned[unit]) {
      return own.slice(0, data.shades).forEach((rate, n) =>
        rate > low && shade(row, n / data.shades, (n + 1) / data.shades, stroke, (rate - low) / (high - low)));
    }
    let d = "";
    for (let bit = 0; bit < bits; bit++) {
      if (own[bit >> 3] & (128 >> (bit & 7))) d += `M${x(timeAt((bit + 0.5) / bits))} ${y(row)}V${y(row + 1)}`;
    }
    add(svg, "path", { d, stroke, class: "spikes" });
  });
}

function drawHistograms({ histograms }, name, title, first) {
  const svg = byId(name);
  const [x, y] = axes(svg, title, time, { range: span(histograms), label: data.rate_label });
  data.groups.forEach((group, n) => {
    const own = histograms.slice((first + n) * data.bins, (first + n + 1) * data.bins);
    line(svg, own.map((rate, bin) => [x(timeAt((bin + 0.5) / data.bins)), y(rate)]), group.colour);
  });
}

function drawTuning(unit, { curve, sems }) {
  const svg = byId("tuning");
  if (data.directions.length < 2) return (svg.style.display = "none");
  const [baseline, depth, preferred] = [data.baseline, data.depth, valuesOf("preferred")].map((v) => v[unit] ?? NaN);
  const angles = Array.from({ length: 73 }, (_, n) => 5 * n);
  const squareRoots = angles.map((angle) => baseline + depth * Math.cos((angle - preferred) * Math.PI / 180));
  const fit = squareRoots.map((value) => value * Math.abs(value));
  const tops = curve.map((rate, n) => rate + sems[n]);
  const across = { range: [0, 360], ticks: [0, 90, 180, 270, 360], label: "direction (deg)" };
  const [x, y] = axes(svg, "Tuning curve, and its cosine", across, { range: span([...curve, ...tops, ...fit]), label: data.rate_label });
  line(svg, angles.map((angle, n) => [x(angle), y(fit[n])]), "#0072B2");
  curve.forEach((rate, n) => line(svg, [rate - sems[n], tops[n]].map((end) => [x(data.directions[n]), y(end)]), "black"));
  curve.forEach((rate, n) => Number.isNaN(rate) || add(svg, "circle", { cx: x(data.directions[n]), cy: y(rate), r: 3.5 }));
}

function choose(unit) {
  const own = record(unit);
  view.chosen = unit;
  byId("name").textContent = `Unit ${names[unit]}` + (populations[unit] === "all" ? "" : `, of ${populations[unit]}`);
  drawRaster(unit, own);
  drawHistograms(own, "histograms", data.twins ? "The unit's PSTHs" : "PSTHs", 0);
  if (data.twins) drawHistograms(own, "twin", "Its twin's PSTHs", data.groups.length);
  drawTuning(unit, own);
  for (const row of byId("table").tBodies[0].rows) {
    if (Number(row.dataset.unit) === unit) row.setAttribute("aria-current", "true");
    else row.removeAttribute("aria-current");
  }
}

function showPage(page) {
  const body = byId("table").tBodies[0], first = page * ROWS, shown = view.units.slice(first, first + ROWS);
  view.page = page;
  body.replaceChildren();
  for (const unit of shown) {
    const row = add(body, "tr", { "data-unit": unit });
    add(add(row, "td"), "button", {}, names[unit]);
    for (const column of data.columns.slice(1)) add(row, "td", {}, column.values[unit] ?? "n/a");
    row.onclick = () => {
      choose(unit);
      byId("name").scrollIntoView({ block: "nearest" });
    };
  }
  const total = view.units.length.toLocaleString("en");
  byId("count").textContent = shown.length ? `${first + 1} to ${first + shown.length} of ${total}` : "No unit matches";
  byId("back").disabled = page === 0;
  byId("next").disabled = first + ROWS >= view.units.length;
  if (shown.length) choose(shown.includes(view.chosen) ? view.chosen : shown[0]);
}

function list() {
  const text = byId("search").value.toLowerCase(), population = byId("population").value;
  const floors = ["r2", "rate"].filter((key) => byId(key).value).map((key) => [valuesOf(key), Number(byId(key).value)]);
  const values = data.columns[view.column].values, sign = view.descending ? -1 : 1;
  const order = view.column < 2 ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b;
  const isNamed = (unit) => names[unit].toLowerCase() === text;
  view.units = [...names.keys()]
    .filter((unit) => names[unit].toLowerCase().includes(text) && (!population || populations[unit] === population))
    .filter((unit) => floors.every(([own, least]) => own[unit] !== null && own[unit] >= least))
    .sort((a, b) => isNamed(b) - isNamed(a) || (values[a] === null) - (values[b] === null) || sign * order(values[a], values[b]));
  if (view.units.length && isNamed(view.units[0])) view.chosen = view.units[0];
  [...byId("table").tHead.rows[0].cells].forEach((cell, n) =>
    cell.setAttribute("aria-sort", n !== view.column ? "none" : view.descending ? "descending" : "ascending"));
  showPage(0);
}

data.columns.forEach((column, n) => {
  add(add(byId("table").tHead.rows[0], "th"), "button", {}, column.label).onclick = () => {
    Object.assign(view, { descending: n === view.column ? !view.descending : n > 1, column: n });
    list();
  };
});
for (const name of new Set(populations)) add(byId("population"), "option", { value: name }, name);
for (const group of data.groups.filter((group) => group.label)) {
  add(byId("key"), "span", { style: `color: ${group.colour}` }, " ■ ");
  add(byId("key"), "span", {}, `${group.label}°`);
}
for (const name of ["search", "population", "r2", "rate"]) byId(name).oninput = list;
byId("population").value = data.population;
byId("population").parentElement.hidden = new Set(populations).size === 1;
byId("r2").parentElement.hidden = !valuesOf("r2");
byId("back").onclick = () => showPage(view.page - 1);
byId("next").onclick = () => showPage(view.page + 1);
list();
byId("fallback").hidden = true;
byId("browser").hidden = false;
