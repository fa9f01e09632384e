"use strict";
const WIDTH = 1080, HEIGHT = 560, TOP = 38, BOTTOM = HEIGHT - 6, LEFT = 62, GAP = 8, TVDSS = 76;
const INK = "#1f2933", GRID = "#e4e7eb";

function add(parent, tag, attributes, text) {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function decades(low, high) {
  const found = [];
  for (let power = Math.floor(Math.log10(low) + 1e-9) + 1; 10 ** power < high; power++) found.push(10 ** power);
  return found;
}

function layOut(well) {
  const [lowRt, highRt] = well.rtLimits;
  const mostPorosity = well.curves.porosity.some((value) => value > 0.4) ? 0.6 : 0.4;
  const [lowK, highK] = well.permeabilityLimits;
  const tracks = [
    { key: "facies", title: "Facies", share: 3.2, beds: well.beds, grid: [] },
    { key: "vsh", title: "Vsh", share: 2, from: 0, to: 1, grid: [0.5], fill: "#8a8f98" },
    { key: "rt", title: "Rt (Ω·m)", share: 4, from: lowRt, to: highRt, grid: decades(lowRt, highRt), log: true, line: "#d55e00" },
    { key: "porosity", name: "porosity", title: "Porosity", share: 3.5, from: mostPorosity, to: 0, grid: [0.1, 0.2, 0.3], line: INK },
    { key: "permeability_q50", name: "permeability", title: "Permeability (mD)", share: 3.5, from: lowK, to: highK, grid: decades(lowK, highK), log: true, line: "#7b3f8c" },
    { key: "sw_q50", name: "sw", title: "Sw", share: 5, from: 1, to: 0, grid: [0.2, 0.4, 0.6, 0.8], line: "#0072b2" },
    { key: "p_pay", title: "P(pay)", share: 1.4, from: 0, to: 1, grid: [], fill: "#009e73" },
  ].filter((track) => track.beds || track.key in well.curves || track.name in well.plugs);
  const shares = tracks.reduce((sum, track) => sum + track.share, 0);
  for (const track of tracks) track.width = ((WIDTH - LEFT - TVDSS - GAP * tracks.length) * track.share) / shares;
  let left = LEFT;
  for (const track of tracks) {
    const scale = track.log ? Math.log : (value) => value, start = left;
    const share = (value) => (scale(value) - scale(track.from)) / (scale(track.to) - scale(track.from));
    track.left = start;
    track.x = (value) => start + track.width * Math.min(Math.max(share(value) || 0, 0), 1);
    left += track.width + GAP;
  }
  return tracks;
}

// Runs of consecutive samples that have a value, so that nothing is drawn across a gap.
function runs(values, rows) {
  const found = [[]];
  for (const row of values ? rows : []) values[row] === null ? found.push([]) : found.at(-1).push(row);
  return found.filter((run) => run.length);
}

function depthTicks(top, base) {
  const rough = (base - top) / 8, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const ticks = [];
  for (let k = Math.ceil(top / step); k * step <= base; k++) ticks.push(Number((k * step).toFixed(3)));
  return ticks;
}

function draw(svg, well, tracks, top, base) {
  const { curves } = well, y = (depth) => TOP + ((depth - top) / (base - top)) * (BOTTOM - TOP);
  const right = tracks.at(-1).left + tracks.at(-1).width;
  const rows = [...curves.depth.keys()].filter(
    (row) => (curves.depth[row + 1] ?? Infinity) >= top && (curves.depth[row - 1] ?? -Infinity) <= base);
  svg.replaceChildren();
  Object.assign(svg.dataset, { top, base });
  const plot = add(svg, "svg", { y: TOP, height: BOTTOM - TOP, width: WIDTH, viewBox: `0 ${TOP} ${WIDTH} ${BOTTOM - TOP}` });
  const rule = (x1, y1, x2, y2, stroke) => add(plot, "line", { x1, y1, x2, y2, stroke });

  add(svg, "text", { x: LEFT - 8, y: 14, "text-anchor": "end", "font-weight": 600 }, `MD (${well.unit})`);
  for (const depth of depthTicks(top, base)) {
    rule(LEFT, y(depth), right, y(depth), GRID);
    add(svg, "text", { x: LEFT - 8, y: y(depth) + 4, "text-anchor": "end" }, depth);
  }
  for (const track of tracks) {
    const points = (run, key) => run.map((row) => `${track.x(key ? curves[key][row] : 0).toFixed(1)},${y(curves.depth[row]).toFixed(1)}`);
    const area = (run, near, far, fill) => add(plot, "polygon", { points: [...points(run, near), ...points(run, far).reverse()].join(" "), fill });
    for (const [from, to, name, fill] of track.beds ?? []) {
      const upper = Math.max(y(from), TOP), height = Math.min(y(to), BOTTOM) - upper;
      if (height > 0) add(plot, "rect", { x: track.left, y: upper, width: track.width, height, fill, stroke: "#fff", "stroke-width": 0.4 });
      if (height > 11) add(plot, "text", { x: track.left + 3, y: upper + height / 2 + 4, "font-size": 10 }, name.slice(0, track.width / 6.6));
    }
    for (const value of track.grid) rule(track.x(value), TOP, track.x(value), BOTTOM, GRID);
    const line = (run, key, look) => add(plot, "polyline", { points: points(run, key).join(" "), fill: "none", "data-curve": key, ...look });
    for (const [band, fill] of [[`plug_${track.name}`, "#fbe8c4"], [track.name, "#a9d7f2"]]) {
      for (const run of runs(curves[`${band}_q10`], rows)) area(run, `${band}_q10`, `${band}_q90`, fill);
    }
    for (const run of runs(curves[track.key], rows)) {
      track.fill ? area(run, null, track.key, track.fill) : line(run, track.key, { stroke: track.line });
    }
    for (const run of runs(curves[`${track.name}_height`], rows)) line(run, "sw_height", { stroke: INK, "stroke-dasharray": "4 2" });
    for (const [depth, value] of well.plugs[track.name] ?? []) {
      add(plot, "circle", { cx: track.x(value), cy: y(depth), r: 2.4, fill: "#e69f00", stroke: INK, "stroke-width": 0.6 });
    }
    add(svg, "rect", { x: track.left, y: TOP, width: track.width, height: BOTTOM - TOP, fill: "none", stroke: "#8a8f98" });
    add(svg, "text", { x: track.left + track.width / 2, y: 14, "text-anchor": "middle", "font-weight": 600 }, track.title);
    if (track.beds) continue;
    add(svg, "text", { x: track.left + 2, y: 32 }, Number(track.from.toPrecision(3)));
    add(svg, "text", { x: track.left + track.width - 2, y: 32, "text-anchor": "end" }, Number(track.to.toPrecision(3)));
  }
  for (const [name, zoneTop, zoneBase] of well.zones.filter((zone) => zone[1] < base && zone[2] > top)) {
    for (const depth of [zoneTop, zoneBase]) rule(LEFT, y(depth), right, y(depth), INK);
    const halo = { stroke: "white", "stroke-width": 4, "stroke-linejoin": "round", "paint-order": "stroke" };
    add(svg, "text", { x: LEFT + 4, y: Math.min(y(Math.max(zoneTop, top)) + 14, BOTTOM - 4), "font-weight": 600, ...halo }, name);
  }
  if (curves.tvdss) {
    add(svg, "text", { x: right + 6, y: 14, "font-weight": 600 }, `TVDSS (${well.unit})`);
    for (const [depth, tvdss] of verticalTicks(curves, rows).filter(([depth]) => depth >= top && depth <= base)) {
      rule(right, y(depth), right + 5, y(depth), INK);
      add(svg, "text", { x: right + 8, y: y(depth) + 4, "data-tvdss": tvdss }, tvdss);
    }
  }
}

// Where the well crosses round vertical depths. One that climbs again crosses some twice.
function verticalTicks(curves, rows) {
  const { depth, tvdss } = curves, known = rows.filter((row) => tvdss[row] !== null), found = [];
  const values = known.map((row) => tvdss[row]), low = Math.min(...values), high = Math.max(...values);
  const ticks = high > low ? depthTicks(low, high) : [], apart = (depth[known.at(-1)] - depth[known[0]]) / 40;
  known.slice(1).forEach((row, k) => {
    const before = known[k];
    for (const tick of ticks.filter((each) => (tvdss[before] < each) !== (tvdss[row] < each))) {
      const at = depth[before] + ((depth[row] - depth[before]) * (tick - tvdss[before])) / (tvdss[row] - tvdss[before]);
      if (!found.length || at - found.at(-1)[0] > apart) found.push([at, tick]);
    }
  });
  return found;
}

function readout(well, depth) {
  const { curves } = well, distance = (row) => Math.abs(curves.depth[row] - depth);
  const row = [...curves.depth.keys()].reduce((best, k) => (distance(k) < distance(best) ? k : best), 0);
  const at = (key) => curves[key][row] ?? "–";
  return `${at("depth")} ${well.unit}${curves.tvdss ? ` · TVDSS ${at("tvdss")}` : ""} · Vsh ${at("vsh")} · Rt ${at("rt")} · porosity ${at("porosity")}` +
    ` · Sw ${at("sw_q50")} (${at("sw_q10")} to ${at("sw_q90")}) · P(pay) ${at("p_pay")}` +
    (well.beds ? ` · ${well.beds.find((bed) => bed[0] <= depth && depth <= bed[1])?.[2] ?? "no facies"}` : "") +
    (curves.sw_height ? ` · by height ${at("sw_height")}` : "") +
    (curves.permeability_q50 ? ` · ${at("permeability_q50")} mD` : "");
}

function setUp(panel, well) {
  const svg = panel.querySelector("svg"), output = panel.querySelector("output"), tracks = layOut(well);
  const first = Math.min(...well.zones.map((zone) => zone[1])), last = Math.max(...well.zones.map((zone) => zone[2]));
  let top = first, base = last, dragFrom = null, marker = null;
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);

  function show(from, to) {
    const span = Math.min(Math.max(to - from, 1), last - first);
    top = Math.min(Math.max(from, first), last - span);
    base = top + span;
    draw(svg, well, tracks, top, base);
    marker = add(svg, "rect", { x: LEFT, width: WIDTH - LEFT, height: 0, fill: INK, opacity: 0.25, class: "screen-only" });
  }
  const heightAt = (event) => {
    const box = svg.getBoundingClientRect();
    return Math.min(Math.max(((event.clientY - box.top) / box.height) * HEIGHT, TOP), BOTTOM);
  };
  const depthAt = (height) => top + ((height - TOP) / (BOTTOM - TOP)) * (base - top);

  svg.addEventListener("pointerdown", (event) => {
    dragFrom = heightAt(event);
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("pointermove", (event) => {
    const here = heightAt(event), from = dragFrom ?? here;
    marker.setAttribute("y", Math.min(from, here));
    marker.setAttribute("height", Math.abs(here - from) + 1);
    output.textContent = readout(well, depthAt(here));
  });
  svg.addEventListener("pointerup", (event) => {
    const here = heightAt(event), from = dragFrom ?? here;
    dragFrom = null;
    if (Math.abs(here - from) > 5) show(depthAt(Math.min(from, here)), depthAt(Math.max(from, here)));
  });
  svg.addEventListener("pointercancel", () => (dragFrom = null));
  svg.addEventListener("pointerleave", () => marker.setAttribute("height", 0));

  // How far each button moves the top and the base, as shares of the span on view.
  const moves = { in: [0.25, -0.25], out: [-0.5, 0.5], up: [-0.5, -0.5], down: [0.5, 0.5] };
  for (const button of panel.querySelectorAll("button")) {
    button.addEventListener("click", () => {
      const move = moves[button.dataset.action], span = base - top;
      move ? show(top + move[0] * span, base + move[1] * span) : show(first, last);
    });
  }
  show(first, last);
}

// Each well's data is compressed, and is unpacked only when the well is wanted.
async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

const wells = JSON.parse(document.getElementById("track-data").textContent);
const choice = document.getElementById("well-choice"), holder = document.getElementById("tracks");
const panels = new Map();

function panelOf(k) {
  if (!panels.has(k)) {
    const panel = holder.appendChild(document.getElementById("well").content.firstElementChild.cloneNode(true));
    panels.set(k, panel);
    panel.querySelector("h3").textContent = wells[k].name;
    panel.querySelector("svg").setAttribute("aria-label", `Log tracks of ${wells[k].name}`);
    unpack(wells[k].packed).then((well) => {
      panel.querySelector(".note").textContent = well.note;
      if (well.zones.length) setUp(panel, well);
    });
  }
  return panels.get(k);
}

function choose() {
  const chosen = panelOf(Number(choice.value));
  for (const panel of panels.values()) panel.classList.toggle("chosen", panel === chosen);
}

if (wells.length) {
  wells.slice(0, Number(holder.dataset.printed)).forEach((_, k) => panelOf(k));
  choice.addEventListener("change", choose);
  choose();
}
