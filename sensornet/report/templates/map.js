// The map is a canvas, because 20,000 nodes are too many to redraw as SVG while a slider moves.
const data = JSON.parse(byId("map-data").textContent);
const { steps, silent, unscored, overflowed, faulty, down } = data.codes;
const [canvas, slider, chooser] = ["map", "time", "algorithm"].map(byId);
const pen = canvas.getContext("2d");
const NAMED_NODES = 40, MARGIN = 36, LOSSY = 0.75;
let view, graph, spots;

const colour = (name) => getComputedStyle(canvas).getPropertyValue(`--${name}`);
const unpack = (text, Type = Uint8Array) =>
  new Type(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
const sliceOf = (codes, count) =>
  codes.subarray(slider.valueAsNumber * count, (slider.valueAsNumber + 1) * count);
const level = (code) => data.floor + code / data.resolution;

function shade(code) {
  const [low, high] = view.scale, share = (level(code) - low) / (high - low);
  return data.colours[Math.round(Math.min(Math.max(share, 0), 1) * steps)];
}

function choosePoint() {
  const views = data.views[chosenPoint()];
  if (!views) return;
  const kept = views.findIndex((other) => other.label === view?.label);
  chooser.replaceChildren(...views.map((other, place) => new Option(other.label, place)));
  chooser.value = Math.max(kept, 0);
  chooseAlgorithm();
}

function chooseAlgorithm() {
  const packed = data.views[chosenPoint()][chooser.value], shape = data.graphs[packed.graph];
  view = { ...packed, errors: unpack(packed.errors, Uint16Array), delivery: unpack(packed.delivery) };
  [byId("low").textContent, byId("high").textContent] = view.scale;
  graph = {
    ...shape,
    positions: unpack(shape.positions, Float32Array),
    edges: unpack(shape.edges, Uint32Array),
    links: unpack(shape.links, Uint32Array),
  };
  if (packed.motion) {
    const { positions, links, firstLink } = packed.motion;
    const moving = { positions: unpack(positions, Float32Array), links: unpack(links, Uint32Array) };
    graph = { ...graph, ...moving, firstLink, edges: [] };
  }
  const wasAtEnd = slider.value === slider.max;
  slider.max = view.times.length - 1;
  if (wasAtEnd) slider.value = slider.max;
  explain();
  draw();
}

function explain() {
  const hidden = graph.edgeCount && !graph.edges.length && !graph.links.length;
  byId("map-note").textContent = [
    graph.firstLink && "Nodes and links are as they were in the last round of each span.",
    graph.links.length && "Each half of a link shows what reached the node at that end.",
    hidden && `The ${graph.edgeCount.toLocaleString("en")} links are too many to draw.`,
    graph.edges.length && !graph.links.length && "The links are too many to follow over time.",
    graph.unplaced && "Nodes without a position are placed by their links.",
  ].filter(Boolean).join(" ");
  for (const key of document.querySelectorAll(".of-links")) key.hidden = !graph.links.length;
}

function place(width, height) {
  const extent = [0, 0];
  graph.positions.forEach((value, at) => (extent[at % 2] = Math.max(extent[at % 2], value)));
  const room = [width - 2 * MARGIN, height - 2 * MARGIN];
  const scale = Math.min(...room.map((side, axis) => side / (extent[axis] || 1e-9)));
  const now = graph.firstLink ? sliceOf(graph.positions, 2 * graph.names.length) : graph.positions;
  return graph.names.map((_, node) => [
    width / 2 + scale * (now[2 * node] - extent[0] / 2),
    height / 2 - scale * (now[2 * node + 1] - extent[1] / 2),
  ]);
}

// The ends of the slice's directed links, and what each delivered.
function linksNow() {
  if (!graph.firstLink) return [graph.links, sliceOf(view.delivery, graph.links.length / 2)];
  const [first, end] = graph.firstLink.slice(slider.valueAsNumber);
  return [graph.links.subarray(2 * first, 2 * end), view.delivery.subarray(first, end)];
}

function stroke(segments, name, width, dashes = []) {
  pen.beginPath();
  for (const [from, to] of segments) {
    pen.moveTo(...from);
    pen.lineTo(...to);
  }
  Object.assign(pen, { strokeStyle: colour(name), lineWidth: width });
  pen.setLineDash(dashes);
  pen.stroke();
}

function drawLinks() {
  const ends = (pairs, link) => [spots[pairs[2 * link]], spots[pairs[2 * link + 1]]];
  const width = graph.edgeCount > 500 ? 0.6 : 1.3;
  const [links, delivery] = linksNow(), edges = graph.firstLink ? links : graph.edges;
  stroke(Array.from({ length: edges.length / 2 }, (_, at) => ends(edges, at)), "rule", width);
  const halves = { delivered: [], lossy: [], alarm: [] };
  delivery.forEach((code, link) => {
    if (code === silent) return;
    const [from, to] = ends(links, link);
    const state = code === 0 ? "alarm" : code <= LOSSY * steps ? "lossy" : "delivered";
    halves[state].push([[(from[0] + to[0]) / 2, (from[1] + to[1]) / 2], to]);
  });
  stroke(halves.delivered, "delivered", width);
  stroke(halves.lossy, "lossy", width);
  stroke(halves.alarm, "alarm", 1.3 * width, [4, 3]);
}

function drawNodes(errors, radius) {
  const marks = [], alarm = colour("alarm"), arm = 0.7 * radius;
  errors.forEach((code, node) => {
    const [x, y] = spots[node];
    if (code === down) {
      marks.push([[x - arm, y - arm], [x + arm, y + arm]], [[x - arm, y + arm], [x + arm, y - arm]]);
      return;
    }
    if (code === faulty) {
      const corners = [[x - radius, y], [x, y - radius], [x + radius, y], [x, y + radius]];
      marks.push(...corners.map((corner, at) => [corner, corners[(at + 1) % 4]]));
      return;
    }
    pen.fillStyle = { [overflowed]: alarm, [unscored]: colour("ink") }[code] ?? shade(code);
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fill();
  });
  stroke(marks, "alarm", Math.max(radius / 3, 1));
  if (errors.length > NAMED_NODES) return;
  Object.assign(pen, { font: "12px system-ui, sans-serif", textAlign: "center" });
  Object.assign(pen, { fillStyle: colour("ink"), strokeStyle: "white", lineWidth: 3 });
  graph.names.forEach((name, node) => {
    const where = [name, spots[node][0], spots[node][1] - radius - 4, 120];
    pen.strokeText(...where);
    pen.fillText(...where);
  });
}

function draw() {
  const { clientWidth: width, clientHeight: height } = canvas, count = graph.names.length;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  pen.scale(devicePixelRatio, devicePixelRatio);
  spots = place(width, height);
  drawLinks();
  drawNodes(sliceOf(view.errors, count), Math.min(Math.max(height / 4 / Math.sqrt(count), 1.6), 10));
  const span = [view.times[slider.valueAsNumber - 1] ?? 0, view.times[slider.valueAsNumber]];
  const times = span.map((time) => time.toLocaleString("en", { maximumSignificantDigits: 6 }));
  byId("moment").textContent = `${times.join(" to ")} s`;
  byId("reading").textContent = "Point at a node to read its state.";
}

function read({ offsetX, offsetY }) {
  const distances = spots.map(([x, y]) => Math.hypot(x - offsetX, y - offsetY));
  const node = distances.reduce((best, far, at) => (far < distances[best] ? at : best), 0);
  const code = sliceOf(view.errors, spots.length)[node];
  const states = { [down]: "down", [faulty]: "faulty", [overflowed]: "diverged", [unscored]: "up" };
  const state = states[code] ?? `${level(code).toFixed(1)} dB`;
  byId("reading").textContent = `Node ${graph.names[node]}: ${state}`;
}

let timer;
function pause() {
  timer = clearInterval(timer);
  byId("play").textContent = "Play";
}

function play() {
  if (slider.value === slider.max) slider.value = 0;
  byId("play").textContent = "Pause";
  draw();
  timer = setInterval(() => {
    slider.stepUp();
    draw();
    if (slider.value === slider.max) pause();
  }, 150);
}

byId("play").addEventListener("click", () => (timer ? pause() : play()));
slider.addEventListener("input", pause);
byId("scale").style.background = `linear-gradient(to right, ${data.colours})`;
byId("point")?.addEventListener("change", choosePoint);
chooser.addEventListener("change", chooseAlgorithm);
slider.addEventListener("input", draw);
canvas.addEventListener("pointermove", read);
addEventListener("resize", draw);
choosePoint();
