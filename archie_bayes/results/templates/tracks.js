"use strict";
const WIDTH = 1080, HEIGHT = 580, TOP = 58, BOTTOM = HEIGHT - 6, LEFT = 62, GAP = 6, TVDSS = 76;
const INK = "#1f2933", GRID = "#e4e7eb";

function add(parent, tag, attributes, text) {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

// What each track shows is decided in wells/tracks.py.
function layOut({ tracks }) {
  const shares = tracks.reduce((sum, track) => sum + track.share, 0);
  let left = LEFT;
  for (const track of tracks) {
    const scale = track.logarithmic ? Math.log : (value) => value;
    track.left = left;
    track.width = ((WIDTH - LEFT - TVDSS - GAP * tracks.length) * track.share) / shares;
    track.x = (value, curve) => {
      const [, , from, to] = track.lines.find((line) => line[0] === curve) ?? track.lines[0];
      const share = (scale(value) - scale(from)) / (scale(to) - scale(from));
      return track.left + track.width * Math.min(Math.max(share || 0, 0), 1);
    };
    left += track.width + GAP;
  }
  return tracks;
}

// Runs of consecutive samples that have every value, so that nothing is drawn across a gap.
function runs(rows, ...curves) {
  const found = [[]];
  for (const row of rows) curves.some((values) => (values?.[row] ?? null) === null) ? found.push([]) : found.at(-1).push(row);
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

  add(svg, "text", { x: LEFT - 8, y: TOP - 5, "text-anchor": "end", "font-weight": 600 }, `MD (${well.unit})`);
  for (const depth of depthTicks(top, base)) {
    rule(LEFT, y(depth), right, y(depth), GRID);
    add(svg, "text", { x: LEFT - 8, y: y(depth) + 4, "text-anchor": "end" }, depth);
  }
  for (const track of tracks) {
    const x = (row, curve) => (curve ? track.x(curves[curve][row], curve) : track.left);
    const points = (run, across) => run.map((row) => `${across(row).toFixed(1)},${y(curves.depth[row]).toFixed(1)}`).join(" ");
    const heading = (row, text, fill, share = 0.5) => add(svg, "text", {
      x: track.left + track.width * share, y: TOP - 5 - 13 * row, fill, "font-size": share === 0.5 ? 10.5 : 9,
      "font-weight": share === 0.5 ? 600 : 400, "text-anchor": ["start", "middle", "end"][2 * share],
    }, text);
    let named = -Infinity;
    for (const [from, to, name, fill] of track.beds.filter((bed) => bed[0] < base && bed[1] > top)) {
      const upper = Math.max(y(from), TOP), height = Math.min(y(to), BOTTOM) - upper, middle = upper + height / 2;
      plot.prepend(add(plot, "rect", { x: track.left, y: upper, width: track.width, height, fill, stroke: fill, "stroke-width": 0.5, "data-bed": name }));
      // A flag is named however thin it is, unless the last name is in the way.
      if (Math.abs(middle - named) > 11 && (height > 11 || track.title === "Flags")) {
        add(plot, "text", { x: track.left + 3, y: (named = middle) + 4, "font-size": 10 }, name.slice(0, track.width / 5.8));
      }
    }
    for (const value of track.grid) rule(track.x(value), TOP, track.x(value), BOTTOM, GRID);
    for (const [left, right, fill] of track.shades) {
      for (const run of runs(rows, curves[left ?? right], curves[right])) {
        const far = points([...run].reverse(), (row) => Math.max(x(row, left), x(row, right)));
        add(plot, "polygon", { points: `${points(run, (row) => x(row, left))} ${far}`, fill });
      }
    }
    // The first line is the study's own, and lies on top.
    [...track.lines.entries()].reverse().forEach(([row, [curve, label, from, to, stroke, dashed]]) => {
      for (const run of runs(rows, curves[curve])) {
        add(plot, "polyline", { points: points(run, (k) => x(k, curve)), fill: "none", stroke, "stroke-dasharray": dashed ? "4 2" : "none", "data-curve": curve });
      }
      heading(row + track.logarithmic, label, stroke); // The ends of such a scale are long.
      if (from !== track.lines[row - 1]?.[2] || to !== track.lines[row - 1][3]) {
        [from, to].forEach((end, side) => heading(row, Number(end.toPrecision(3)), stroke, side));
      }
    });
    for (const [depth, value] of track.plugs) {
      add(plot, "circle", { cx: track.x(value), cy: y(depth), r: 2.4, fill: "#e69f00", stroke: INK, "stroke-width": 0.6 });
    }
    add(svg, "rect", { x: track.left, y: TOP, width: track.width, height: BOTTOM - TOP, fill: "none", stroke: "#8a8f98" });
    if (track.title) heading(0, track.title, INK);
  }
  for (const [name, zoneTop, zoneBase] of well.zones.filter((zone) => zone[1] < base && zone[2] > top)) {
    for (const depth of [zoneTop, zoneBase]) rule(LEFT, y(depth), right, y(depth), INK);
    const halo = { stroke: "white", "stroke-width": 4, "stroke-linejoin": "round", "paint-order": "stroke" };
    add(svg, "text", { x: right - 3, "text-anchor": "end", "font-size": 10.5, y: Math.min(y(Math.max(zoneTop, top)) + 14, BOTTOM - 4), "font-weight": 600, ...halo }, name);
  }
  if (curves.tvdss) {
    add(svg, "text", { x: right + 6, y: TOP - 5, "font-weight": 600 }, `TVDSS (${well.unit})`);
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
  const at = (curve) => curves[curve]?.[row] ?? "–";
  const lines = well.tracks.flatMap((track) => track.lines.filter((line) => line[1] !== "Cutoff"));
  const values = lines.map(([curve, label]) =>
    `${label.split(" (")[0]} ${at(curve)}${curve === "sw_q50" ? ` (${at("sw_q10")} to ${at("sw_q90")})` : ""}`);
  const beds = well.tracks.flatMap((track) => track.beds).filter((bed) => bed[0] <= depth && depth <= bed[1]);
  return [`${at("depth")} ${well.unit}`, `TVDSS ${at("tvdss")}`, ...values, ...beds.map((bed) => bed[2])].join(" · ");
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
    const [name, packed] = wells[k];
    panels.set(k, panel);
    // The first wells are printed from figures that need no script.
    panel.classList.toggle("screen-only", k < Number(holder.dataset.printed));
    panel.querySelector("h3").textContent = name;
    panel.querySelector("svg").setAttribute("aria-label", `Log tracks of ${name}`);
    unpack(packed).then((well) => {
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
  choice.addEventListener("change", choose);
  choose();
}
