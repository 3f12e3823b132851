// Draws the vehicle on a plain canvas, far parts first, so that it needs no WebGL.
const scene = pageData.scene;
const [canvas, slider, play, clock, viewpoint] =
  ["scene", "time", "play", "clock", "viewpoint"].map(name => document.getElementById(name));
const pen = canvas.getContext("2d");
const AXES = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];
const AXIS_COLOURS = ["#60a5fa", "#fb923c", "#34d399"];
const FRAMES_A_SECOND = 30;
const camera = {azimuth: -0.95, elevation: 0.32};

const scaled = (k, a) => a.map(part => k * part);
const sum = (...vectors) => vectors.reduce((a, b) => a.map((part, i) => part + b[i]));
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [0, 1, 2].map(i => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);
const length = a => Math.hypot(...a);
const known = values => values && !values.flat().includes(null) ? values : null;

function turned([w, ...axis], vector) {
  const twice = scaled(2, cross(axis, vector));
  return sum(vector, scaled(w, twice), cross(axis, twice));
}

const reach = Math.max(length(scene.box) * 0.85, ...scene.limbs.map(limb => length(limb.tip) * 0.85));

// Functions that take a vector, in body axes or in the log's frame, to [right, up, towards us].
function projections(index) {
  const q = scene.q[index], orbit = known(scene.orbit?.[index]);
  let axes = AXES;
  if (viewpoint.value === "orbit" && orbit) axes = [orbit[0], scaled(-1, orbit[1]), scaled(-1, orbit[2])];
  if (viewpoint.value === "body") axes = AXES.map(axis => turned(q, axis));
  const {azimuth, elevation} = camera;
  const right = [-Math.sin(azimuth), Math.cos(azimuth), 0];
  const towards = [...scaled(Math.cos(elevation), [right[1], -right[0]]), Math.sin(elevation)];
  const screen = [right, cross(towards, right), towards];
  const outer = vector => screen.map(row => dot(row, axes.map(axis => dot(axis, vector))));
  return {outer, body: vector => outer(turned(q, vector)), orbit};
}

class Picture {
  constructor(width, height) {
    Object.assign(this, {width, height, parts: [], labels: [], size: Math.min(width, height) * 0.34});
  }

  at([right, up]) {
    return [this.width / 2 + this.size * right, this.height * 0.47 - this.size * up];
  }

  path(points) {
    pen.beginPath();
    points.forEach(point => pen.lineTo(...this.at(point)));
  }

  add(points, draw) {
    this.parts.push({depth: sum(...points)[2] / points.length, draw});
  }

  face(points, fill, edge) {
    this.add(points, () => {
      this.path(points);
      pen.closePath();
      Object.assign(pen, {fillStyle: fill, strokeStyle: edge, lineWidth: 1});
      pen.fill();
      pen.stroke();
    });
  }

  line(from, to, colour, lineWidth = 2, dashes = []) {
    this.add([from, to], () => {
      this.path([from, to]);
      Object.assign(pen, {strokeStyle: colour, lineWidth});
      pen.setLineDash(dashes);
      pen.stroke();
      pen.setLineDash([]);
    });
  }

  ball(centre, radius, colour, glow = 0) {
    this.add([centre], () => {
      pen.beginPath();
      pen.arc(...this.at(centre), radius, 0, 2 * Math.PI);
      Object.assign(pen, {fillStyle: colour, shadowColor: colour, shadowBlur: glow});
      pen.fill();
      pen.shadowBlur = 0;
    });
  }

  label(point, text, colour) {
    const [x, y] = this.at(point), side = Math.hypot(point[0], point[1]) || 1;
    const away = 12 + pen.measureText(text).width / 2;
    this.labels.push([text, x + away * point[0] / side, y - 18 * point[1] / side, colour]);
  }

  finish() {
    this.parts.sort((a, b) => a.depth - b.depth).forEach(part => part.draw());
    pen.textAlign = "center";
    const taken = [];
    for (let [text, x, y, colour] of this.labels) {
      const half = pen.measureText(text).width / 2 + 3;
      while (taken.some(([u, v, w]) => Math.abs(u - x) < w + half && Math.abs(v - y) < 15)) y += 4;
      taken.push([x, y, half]);
      Object.assign(pen, {fillStyle: colour, strokeStyle: "#0b1222b0", lineWidth: 3, lineJoin: "round"});
      pen.strokeText(text, x, y);
      pen.fillText(text, x, y);
    }
  }
}

// Where a direction in body axes leaves the box, in units of the reach.
function onHull(direction) {
  const exits = direction.map((part, i) => scene.box[i] / 2 / Math.abs(part));
  return scaled(Math.min(...exits) / reach, direction);
}

function drawSky(picture, nadir, sunlit) {
  pen.fillStyle = "#0b1222";
  pen.fillRect(0, 0, picture.width, picture.height);
  if (!nadir) return;
  const [x, y] = picture.at(scaled(7.1, nadir)), radius = 6.1 * picture.size;
  const shade = pen.createRadialGradient(x, y, 0.8 * radius, x, y, 1.02 * radius);
  const stops = [[0, "#0d2247"], [0.82, "#17468c"], [0.905, "#4b93e6"], [0.92, "#4b93e644"], [1, "#4b93e600"]];
  stops.forEach(stop => shade.addColorStop(...stop));
  Object.assign(pen, {fillStyle: shade, globalAlpha: (0.35 + 0.55 * sunlit) * (nadir[2] > 0.6 ? 0.4 : 1)});
  pen.fillRect(0, 0, picture.width, picture.height);
  pen.globalAlpha = 1;
}

function drawHull(picture, view, light) {
  const halves = AXES.map((axis, i) => view.body(scaled(scene.box[i] / 2 / reach, axis)));
  AXES.forEach((axis, i) => {
    const [u, v] = [halves[(i + 1) % 3], halves[(i + 2) % 3]];
    for (const sign of [1, -1]) {
      const normal = view.body(scaled(sign, axis));
      if (normal[2] <= 0) continue;
      const corners = [[1, 1], [1, -1], [-1, -1], [-1, 1]]
        .map(([a, b]) => sum(scaled(sign, halves[i]), scaled(a, u), scaled(b, v)));
      const lit = 22 + 22 * normal[2] + 10 * normal[1] + 34 * Math.max(0, dot(normal, light));
      picture.face(corners, `hsl(216 22% ${lit}%)`, "#e2e8f0");
    }
    const tip = view.body(sum(onHull(axis), scaled(0.3, axis)));
    picture.line(halves[i], tip, AXIS_COLOURS[i], 3);
    picture.label(tip, "xyz"[i], AXIS_COLOURS[i]);
  });
}

function drawLimb(picture, view, {root, tip, edge}, bend) {
  const span = sum(tip, scaled(-1, root)), place = vector => view.body(scaled(1 / reach, vector));
  const along = s => sum(root, scaled(s, span), scaled(s * s * (3 - s) / 2, bend));
  const inside = point => point.every((part, i) => Math.abs(part) < scene.box[i] / 2);
  const steps = edge ? 6 : 24;
  for (let step = 0; step < steps; step++) {
    const [near, far] = [along(step / steps), along((step + 1) / steps)];
    if (edge) {
      const back = scaled(-1, edge);
      const corners = [sum(near, edge), sum(far, edge), sum(far, back), sum(near, back)];
      picture.face(corners.map(place), "#1e3a8a", "#93c5fd");
    } else if (!inside(far)) {
      picture.line(place(near), place(far), "#e2e8f0", 3);
    }
  }
  if (!edge) picture.ball(place(along(1)), 6, "#e2e8f0");
}

function drawTether(picture, view, index) {
  const end = known(scene.tether.ends[index]), state = scene.tether.states[index];
  if (!end) return;
  const {root} = scene.tether, span = sum(end, scaled(-1, root));
  const start = view.body(length(root) / reach < 0.7 ? scaled(1 / reach, root) : onHull(root));
  const far = view.body(scaled(1.3 / (length(span) || 1), span));
  const point = share => sum(scaled(1 - share, start), scaled(share, far));
  for (let step = 0; step < 20 && state !== "cut"; step += state === "slack" ? 2 : 1) {
    picture.line(point(step / 20), point((step + 1) / 20), "#f8fafc", 1.5);
  }
  picture.ball(far, 6, "#f8fafc");
  picture.label(far, `tether, ${state}, ${+length(span).toPrecision(4)} m`, "#f8fafc");
}

function drawPointer(picture, view, direction, distance, text, colour, radius = 3, glow = 0) {
  const tip = view.body(scaled(distance, direction));
  picture.line(view.body(onHull(direction)), tip, colour, 1.5, [5, 5]);
  picture.ball(tip, radius, colour, glow);
  picture.label(tip, text, colour);
}

function drawReadout(index, sunlit) {
  const mode = scene.modes.findLast(([time]) => time <= scene.times[index]);
  const rate = scene.rate?.[index] ?? null;
  const lines = [
    mode?.[1].replace(/\.$/, ""),
    rate !== null && `Rate ${rate < 1e-4 ? "below 0.0001" : rate}°/s`,
    scene.sunlit && (sunlit > 0 ? "In sunlight" : "In eclipse"),
    scene.magnified > 1 && `Bending drawn ${scene.magnified} times its size`,
    scene.tether && "Tether drawn short",
    scene.isEstimate && "The estimated attitude",
  ];
  Object.assign(pen, {textAlign: "left", fillStyle: "#cbd5e1"});
  lines.filter(Boolean).forEach((line, row) => pen.fillText(line, 16, 24 + 20 * row));
}

function draw() {
  const index = +slider.value, {clientWidth: width, clientHeight: height} = canvas;
  Object.assign(canvas, {width: width * devicePixelRatio, height: height * devicePixelRatio});
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, {font: "13px system-ui, sans-serif", textBaseline: "middle", lineCap: "round"});
  const view = projections(index), picture = new Picture(width, height);
  const [w, ...axis] = scene.q[index], inBody = vector => turned([-w, ...axis], vector);
  const sun = known(scene.sun?.[index]), field = known(scene.field?.[index]);
  const sunlit = scene.sunlit?.[index] ?? 1;
  drawSky(picture, view.orbit && view.outer(view.orbit[2]), sunlit);
  drawHull(picture, view, sun ? view.body(scaled(sunlit, sun)) : [0, 0.5, 0.3]);
  scene.limbs.forEach((limb, k) => drawLimb(picture, view, limb, scene.bends?.[index][k] ?? [0, 0, 0]));
  if (scene.tether) drawTether(picture, view, index);
  if (view.orbit) {
    drawPointer(picture, view, inBody(view.orbit[2]), scene.tether ? 0.95 : 1.15, "nadir", "#bae6fd");
    drawPointer(picture, view, inBody(view.orbit[0]), 1.3, "along track", "#94a3b8");
  }
  if (field) drawPointer(picture, view, field, 1.1, "field", "#d8b4fe");
  if (sun) drawPointer(picture, view, sun, 1.2, "Sun", sunlit > 0 ? "#fde047" : "#a3904b", 7, 24 * sunlit);
  picture.finish();
  drawReadout(index, sunlit);
  clock.textContent = `${+scene.times[index].toPrecision(9)} s`;
}

let player = null;

function togglePlay() {
  if (player === null && slider.value === slider.max) slider.value = 0;
  clearInterval(player);
  player = player === null ? setInterval(advance, 1000 / FRAMES_A_SECOND) : null;
  play.textContent = player === null ? "Play" : "Pause";
}

function advance() {
  slider.stepUp();
  slider.dispatchEvent(new Event("input"));
  if (slider.value === slider.max) togglePlay();
}

const views = {orbit: scene.orbit && "Orbit frame", outer: scene.frame, body: "Body frame"};
for (const [value, text] of Object.entries(views)) if (text) viewpoint.add(new Option(text, value));
slider.max = scene.times.length - 1;
slider.addEventListener("input", draw);
viewpoint.addEventListener("input", draw);
play.addEventListener("click", togglePlay);
addEventListener("resize", draw);
canvas.addEventListener("pointerdown", event => canvas.setPointerCapture(event.pointerId));
canvas.addEventListener("pointermove", event => {
  if (!event.buttons) return;
  camera.azimuth -= event.movementX / 120;
  camera.elevation = Math.max(-1.5, Math.min(1.5, camera.elevation + event.movementY / 120));
  draw();
});
draw();
