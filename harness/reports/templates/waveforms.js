"use strict";
const byId = (id) => document.getElementById(id);
const scenes = JSON.parse(byId("data").textContent);
const ARRAYS = { uint8: Uint8Array, int8: Int8Array, uint16: Uint16Array, int16: Int16Array, float32: Float32Array, float64: Float64Array };
const COLOURS = ["#1864ab", "#2b8a3e", "#d9480f", "#6741d9"];
const GUTTER = 120; // pixels, for a lane's name and its axis
const BAD = ["fail", "error", "inconclusive"];
// What is on the screen. `cursors` are A and B.
const view = { scene: null, check: null, plots: [], span: [0, 1], cursors: [null, null] };
let opening = Promise.resolve();

function element(tag, parent, text = "", properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }, properties));
}

// `step` is the smallest difference that must show.
function si(value, unit, step = Math.abs(value) / 1000) {
  if (unit === "logic") return Number.isInteger(value) ? String(value) : "";
  const power = value ? Math.min(Math.max(Math.floor(Math.log10(Math.abs(value)) / 3), -3), 3) : 0;
  const decimals = Math.min(Math.max(Math.ceil(3 * power - Math.log10(step || 1)), 0), 9);
  return `${+(value / 1000 ** power).toFixed(decimals)} ${["n", "µ", "m", "", "k", "M", "G"][power + 3]}${unit}`;
}

async function unpack(text, kind) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new ARRAYS[kind](await new Response(stream).arrayBuffer());
}

async function load(lane) {
  const samples = await unpack(lane.samples, lane.kind);
  const values = new Float32Array(samples.length), times = new Float64Array(samples.length);
  let low = 0, high = 0;
  for (let n = 0; n < samples.length; n++) {
    values[n] = samples[n] * lane.scale + lane.shift;
    times[n] = lane.start + n * lane.interval;
    low = Math.min(low, values[n]);
    high = Math.max(high, values[n]);
  }
  const room = 0.12 * (high - low) || 1;
  return { data: [lane.times ? await unpack(lane.times, "float64") : times, values], range: [low - room, high + room] };
}

function zoom(start, end) {
  const [first, last] = view.whole;
  const width = Math.min(Math.max(end - start, view.finest), last - first);
  start = Math.min(Math.max((start + end - width) / 2, first), last - width);
  view.span = [start, start + width];
  for (const plot of view.plots) plot.setScale("x", { min: start, max: start + width });
  byId("span").value = `${si(width, "s")} shown`;
  placeMarks();
}

function zoomBy(factor, centre = (view.span[0] + view.span[1]) / 2) {
  zoom(...view.span.map((time) => centre + (time - centre) * factor));
}

function move(share) {
  zoom(...view.span.map((time) => time + share * (view.span[1] - view.span[0])));
}

function setCursors(cursors) {
  const [a, b] = (view.cursors = cursors), step = view.finest / 100;
  const parts = cursors.map((time, n) => (time === null ? "" : `${"AB"[n]} ${si(time, "s", step)}`));
  if (a !== null && b !== null && a !== b) parts.push(`B − A = ${si(b - a, "s", step)} (${si(1 / Math.abs(b - a), "Hz")})`);
  byId("between").value = parts.filter(Boolean).join("    ");
  for (const plot of view.plots) plot.redraw(false);
}

// Each T is a bracket over the time that it spans, in the first row that has room for its name.
function placeMarks() {
  const marks = byId("marks"), [start, end] = view.span, width = view.plots[0].width - GUTTER - 20, rows = [];
  const at = (time) => GUTTER + Math.min(Math.max((time - start) / (end - start), 0), 1) * width;
  const spans = view.scene.checks.filter((check) => check.mark).map((check) => [check, check.cursors.map(([time]) => time).sort((a, b) => a - b)]);
  marks.replaceChildren();
  for (const [check, [from, to]] of spans.sort((a, b) => a[1][0] - b[1][0])) {
    if (to < start || from > end) continue;
    const left = at(from), length = Math.max(at(to) - left, 2), room = Math.max(length, 7.5 * check.mark.length);
    let row = rows.findIndex((taken) => taken <= left);
    rows[(row = row < 0 ? rows.length : row)] = left + room + 3;
    const button = element("button", marks, check.mark, { className: check.verdict, title: `${check.key} ${check.value}` });
    Object.assign(button.style, { left: `${left}px`, top: `${21 * row}px`, width: `${room}px` });
    element("i", button).style.width = `${length}px`;
    button.onclick = () => choose(check);
  }
  // It only grows, so that the lanes stay under the pointer while the wheel turns.
  marks.style.height = `${Math.max(marks.clientHeight, 21 * rows.length)}px`;
}

function drawGuides(plot, lane) {
  const { ctx, bbox } = plot;
  const line = (from, to, label, labelAt, colour) => {
    ctx.strokeStyle = ctx.fillStyle = colour;
    ctx.beginPath();
    ctx.moveTo(...from);
    ctx.lineTo(...to);
    ctx.stroke();
    ctx.fillText(label, ...labelAt);
  };
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  Object.assign(ctx, { lineWidth: devicePixelRatio, font: `${11 * devicePixelRatio}px system-ui`, textAlign: "right", textBaseline: "top" });
  ctx.setLineDash([5, 4]);
  for (const [, level, label] of view.check?.thresholds.filter(([name]) => name === lane.name) ?? []) {
    const y = plot.valToPos(level, "y", true), right = bbox.left + bbox.width;
    line([bbox.left, y], [right, y], label, [right - 2, y + 2], "#57606a");
  }
  view.cursors.forEach((time, n) => {
    const x = plot.valToPos(time, "x", true);
    if (time !== null) line([x, bbox.top], [x, bbox.top + bbox.height], "AB"[n], [x - 3, bbox.top + 1], "#c2255c");
  });
  ctx.restore();
}

function drawLane(lane, { data, range }, n, count) {
  const holder = element("div", byId("lanes")), last = n === count - 1;
  const colour = COLOURS[n % COLOURS.length], label = element("output", holder, lane.name);
  label.style.color = colour;
  const ticks = (unit) => (_, values, __, ___, step) => values.map((value) => si(value, unit, step));
  const plot = new uPlot({
    width: holder.clientWidth,
    height: Math.min(Math.max((innerHeight - 370) / count, 56), 320) + 30 * last,
    padding: [4, 20, last ? 0 : 4, 0],
    legend: { show: false },
    cursor: { y: false, sync: { key: "time" }, drag: { setScale: false, dist: 5 }, bind: { dblclick: () => () => zoom(...view.whole) } },
    scales: { x: { time: false, range: () => view.span }, y: { range } },
    axes: [{ size: last ? 34 : 0, space: 100, ticks: { show: last }, values: last ? ticks("s") : () => [] }, { size: GUTTER, space: 18, values: ticks(lane.unit) }],
    series: [{}, { stroke: colour, ...(lane.unit === "logic" && { paths: uPlot.paths.stepped({ align: 1 }) }) }],
    hooks: {
      draw: [(plot) => drawGuides(plot, lane)],
      setCursor: [({ cursor }) => (label.value = `${lane.name}\n${cursor.idx == null ? "" : si(data[1][cursor.idx], lane.unit, Math.abs(range[1] - range[0]) / 500)}`)],
    },
  }, data, holder);
  const timeAt = (event) => plot.posToVal(event.clientX - plot.over.getBoundingClientRect().left, "x");
  plot.over.addEventListener("wheel", (event) => {
    event.preventDefault();
    if (event.deltaY) zoomBy(event.deltaY > 0 ? 1.4 : 1 / 1.4, timeAt(event));
  }, { passive: false });
  plot.over.addEventListener("mousedown", (down) => down.button || addEventListener("mouseup", (up) => {
    const times = [timeAt(down), timeAt(up)];
    for (const each of view.plots) each.setSelect({ width: 0, height: 0 }, false);
    if (Math.abs(up.clientX - down.clientX) >= 5) zoom(Math.min(...times), Math.max(...times));
    else setCursors(up.shiftKey ? [view.cursors[0], times[0]] : [times[0], view.cursors[1]]);
  }, { once: true }));
  return plot;
}

async function open(scene) {
  const loaded = await Promise.all(scene.lanes.map(load));
  for (const plot of view.plots) plot.destroy();
  byId("lanes").replaceChildren();
  byId("marks").style.height = 0;
  view.scene = scene;
  view.span = view.whole = [Math.min(...loaded.map(({ data }) => data[0][0])), Math.max(...loaded.map(({ data }) => data[0].at(-1)))];
  view.finest = 8 * Math.min(...scene.lanes.map((lane) => lane.interval));
  view.plots = scene.lanes.map((lane, n) => drawLane(lane, loaded[n], n, loaded.length));
  byId("scene").selectedIndex = scenes.indexOf(scene);
  const thinned = scene.lanes.some((lane) => lane.thinned) ? " It is thinned out here; `panelhil export` gives every sample." : "";
  byId("files").textContent = `From ${scene.files.join(" and ")}.${thinned}`;
}

function show(scene, check = null) {
  opening = opening.then(async () => {
    if (scene !== view.scene) await open(scene);
    view.check = check;
    byId("finding").textContent = check ? [`${check.key}: ${check.verdict.replace("_", " ").toUpperCase()}`, ...check.lines].join("\n") : "";
    for (const each of scenes.flatMap(({ checks }) => checks)) each.button.setAttribute("aria-current", each === check);
    zoom(...(check?.window ?? view.whole));
    setCursors([0, 1].map((n) => check?.cursors[n]?.[0] ?? null));
  });
}

function choose(check) {
  show(scenes.find((scene) => scene.checks.includes(check)), check);
}

function followAddress() {
  const checks = scenes.flatMap((scene) => scene.checks), marked = (scene) => scene.checks.filter((check) => check.mark).length;
  const named = checks.find((check) => check.key === new URLSearchParams(`key=${location.hash.slice(1)}`).get("key"));
  if (named) choose(named);
  else show(scenes.reduce((best, scene) => (marked(scene) > marked(best) ? scene : best)));
}

for (const scene of scenes) element("option", byId("scene"), `${scene.title} (${scene.files.map((file) => file.match(/\d+/)).join(", ")})`);
const worstFirst = (a, b) => BAD.includes(b.verdict) - BAD.includes(a.verdict) || a.key.localeCompare(b.key, "en", { numeric: true });
for (const check of scenes.flatMap((scene) => scene.checks).sort(worstFirst)) {
  check.button = element("button", byId("checks"), check.key, { className: check.verdict, onclick: () => choose(check) });
  element("span", check.button, BAD.includes(check.verdict) ? `${check.verdict.toUpperCase()} ${check.value}` : check.value);
}
const closer = () => zoomBy(0.5), further = () => zoomBy(2), whole = () => zoom(...view.whole);
const KEYS = { "+": closer, "=": closer, "-": further, 0: whole, ArrowLeft: () => move(-0.25), ArrowRight: () => move(0.25) };
Object.entries({ closer, further, whole }).forEach(([id, action]) => (byId(id).onclick = action));
byId("scene").onchange = (event) => show(scenes[event.target.selectedIndex]);
addEventListener("keydown", (event) => event.ctrlKey || event.metaKey || event.altKey || event.target === byId("scene") || KEYS[event.key]?.());
addEventListener("resize", () => {
  for (const plot of view.plots) plot.setSize({ width: byId("lanes").clientWidth, height: plot.height });
  if (view.scene) placeMarks();
});
addEventListener("hashchange", followAddress);
followAddress();
