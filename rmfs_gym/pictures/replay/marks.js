// The shapes that stand for things on the floor, as in the frames, and their legend.

const COLOUR = DATA.colours;
const ARROWS = { ">": [1, 0], v: [0, 1], "<": [-1, 0], "^": [0, -1] };
// Cells of fewer pixels have no room for outlines and letters, or for robots' numbers.
const [ROOMY, NUMBERED] = [8, 20];

function paint(pen, inside, edge, width = 1) {
  pen.fillStyle = inside;
  if (inside) pen.fill();
  pen.strokeStyle = edge;
  pen.lineWidth = width;
  if (edge) pen.stroke();
}

function square(pen, x, y, side, inside, edge, width = 1) {
  pen.fillStyle = inside;
  if (inside) pen.fillRect(x - side / 2, y - side / 2, side, side);
  if (!edge) return;
  pen.strokeStyle = edge;
  pen.lineWidth = width;
  pen.strokeRect(x - side / 2, y - side / 2, side, side);
}

function circle(pen, x, y, radius, ...style) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  paint(pen, ...style);
}

function path(pen, points, ...style) {
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  paint(pen, ...style);
}

function write(pen, x, y, size, text, colour) {
  Object.assign(pen, {
    font: `bold ${size}px sans-serif`,
    textAlign: "center",
    textBaseline: "middle",
  });
  pen.fillStyle = colour;
  pen.fillText(text, x, y + size / 16);
}

const tile =
  (colour, letter, ink = COLOUR.INK) =>
  (pen, x, y, size) => {
    square(pen, x, y, size + 0.5, colour);
    if (letter && size >= ROOMY) write(pen, x, y, 0.75 * size, letter, ink);
  };

// Each draws one thing around (x, y), in a cell of `size` pixels. The legend shows them by name.
const MARKS = {
  pod: (pen, x, y, size) => square(pen, x, y, 0.88 * size, COLOUR.POD),
  "requested pod": (pen, x, y, size) =>
    square(pen, x, y, 0.86 * size, COLOUR.REQUESTED, size >= ROOMY && COLOUR.REQUESTED_EDGE),
  "empty place": (pen, x, y, size) => square(pen, x, y, 0.88 * size - 1, COLOUR.LANE, COLOUR.PLACE),
  "pick station": tile(COLOUR.PICK, "S", COLOUR.PAPER),
  "closed station": tile(COLOUR.ARROW, "S", COLOUR.PAPER),
  queue: tile(COLOUR.BUFFER),
  replenishment: tile(COLOUR.PUT, "R"),
  charger: tile(COLOUR.CHARGE, "C"),
  // `side` is the share of a cell that a robot covers, or 0 for a point.
  "empty robot": (pen, x, y, size, side) => {
    if (side) square(pen, x, y, Math.max(side * size - 1, 4), null, COLOUR.EMPTY);
    circle(pen, x, y, Math.max(0.4 * size * (side || 1), 2), COLOUR.EMPTY);
  },
  "loaded robot": (pen, x, y, size, side) => {
    if (side) return square(pen, x, y, Math.max(side * size - 1, 4), COLOUR.LOADED, COLOUR.INK);
    const reach = Math.max(size / 2, 3);
    path(
      pen,
      Object.values(ARROWS).map(([dx, dy]) => [x + dx * reach, y + dy * reach]),
      COLOUR.LOADED,
    );
  },
  battery: (pen, x, y, size, share = 0.6) => {
    const height = Math.max(size / 7, 3);
    for (const [colour, length] of [
      [COLOUR.PAPER, size],
      [COLOUR.INK, share * size],
    ]) {
      pen.fillStyle = colour;
      pen.fillRect(x - size / 2, y - height / 2, length, height);
    }
    Object.assign(pen, { strokeStyle: COLOUR.INK, lineWidth: 0.75 });
    pen.strokeRect(x - size / 2, y - height / 2, size, height);
  },
  broken: (pen, x, y, size) => {
    for (const slope of [size / 2, -size / 2]) {
      path(
        pen,
        [
          [x - size / 2, y - slope],
          [x + size / 2, y + slope],
        ],
        null,
        COLOUR.INK,
        1 + size / 10,
      );
    }
  },
  asked: (pen, x, y, size) => circle(pen, x, y, size / 2 + 3, null, COLOUR.INK, 2),
  choice: (pen, x, y, size) => circle(pen, x, y, Math.max(size / 5, 2.5), COLOUR.PAPER, COLOUR.INK),
  "choice taken": (pen, x, y, size) => circle(pen, x, y, Math.max(size / 3.5, 4), COLOUR.INK),
  selected: (pen, x, y, size) => square(pen, x, y, size + 5, null, COLOUR.INK, 2),
};
const GROUND = {
  "#": tile(COLOUR.WALL),
  P: MARKS.pod,
  _: MARKS["empty place"],
  b: MARKS.queue,
  S: MARKS["pick station"],
  R: MARKS.replenishment,
  C: MARKS.charger,
};

function drawLegend(footer, episodes) {
  const needs = {
    "closed station": (episode) => episode.open_hours,
    replenishment: (episode) => episode.lanes.length > episode.pickers,
    charger: (episode) => episode.floor.some((text) => text.includes("C")),
    battery: (episode) => episode.batteries.length,
    broken: (episode) => episode.failures.length,
  };
  for (const name of ["asked", "choice", "choice taken"])
    needs[name] = (episode) => episode.decisions.length;
  const names = Object.keys(MARKS).filter((name) => !needs[name] || episodes.some(needs[name]));
  const entries = names.map((name) =>
    tag("span", {}, tag("canvas", { width: 40, height: 40 }), name),
  );
  fill(footer, [entries, tag("span", {}, "A thin line joins a robot to its target.")]);
  footer.querySelectorAll("canvas").forEach((canvas, index) => {
    const pen = canvas.getContext("2d");
    pen.scale(2, 2);
    const name = names[index];
    const side = name.endsWith("robot") ? episodes[0].robot_size && 0.9 : undefined;
    MARKS[name](pen, 10, 10, ["asked", "selected"].includes(name) ? 11 : 16, side);
  });
}
