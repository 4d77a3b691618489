// Draws an episode's floor on a canvas, and finds what lies under the pointer.

class FloorView {
  /** `camera` has the zoom, and the cell at the middle. Both panes share it. */
  constructor(canvas, episode, camera) {
    Object.assign(this, { canvas, episode, camera, ground: document.createElement("canvas") });
  }

  /** A cell's side in pixels. */
  get size() {
    const { canvas, episode } = this;
    const fit = Math.min(
      canvas.clientWidth / (episode.width + 1),
      canvas.clientHeight / (episode.height + 1),
    );
    return Math.min(fit, 64) * this.camera.zoom;
  }

  /** The point of the floor, in cells, that lies under a pointer. */
  cellUnder({ offsetX, offsetY }) {
    const { canvas, camera, size } = this;
    return [
      camera.x + (offsetX - canvas.clientWidth / 2) / size,
      camera.y + (offsetY - canvas.clientHeight / 2) / size,
    ];
  }

  /** What a click at that point selects, or null. A second click gets what a robot covers. */
  thingAt([x, y], state, selected) {
    const reach = Math.max(0.5, 5 / this.size);
    const away = (robot) => Math.hypot(robot.x - x, robot.y - y);
    const cell = [Math.round(x), Math.round(y)];
    const robots = state.robots
      .filter((robot) => away(robot) <= reach)
      .sort((a, b) => away(a) - away(b));
    const things = [
      ...robots.map((robot) => ["robot", robot.index]),
      ["pod", robots[0]?.pod],
      ["pod", state.podCells.findIndex((at) => at && at[0] === cell[0] && at[1] === cell[1])],
      [
        "station",
        cell[0] >= 0 && cell[0] < this.episode.width && this.episode.slotAt(cell)?.station,
      ],
    ].filter((thing) => this.episode.has(...thing));
    const last = things.findIndex(
      ([kind, index]) => kind === selected?.kind && index === selected.index,
    );
    const [kind, index] = things[(last + 1) % things.length] ?? [];
    return kind ? { kind, index } : null;
  }

  /** `selected` are points to frame, and `decision` is one to lay out, or null. */
  draw(state, selected, decision) {
    const { canvas, camera, size } = this;
    if (!(size > 0)) return;
    const [left, top] = [
      canvas.clientWidth / 2 - camera.x * size,
      canvas.clientHeight / 2 - camera.y * size,
    ];
    const at = ([x, y]) => [left + x * size, top + y * size];
    const pen = this.freshPen(at, size);
    const mark = (name, point, ...more) => MARKS[name](pen, ...at(point), size, ...more);
    this.drawPods(state, mark);
    this.episode.open_hours?.forEach((_, station) => {
      if (this.episode.closedUntil(station, state.time)) mark("closed station", this.episode.lanes[station][0]);
    });
    const { asked, choices = [], taken = [] } = decision ?? {};
    for (const { x, y, pod, target } of choices.length ? [] : state.robots) {
      if (!target) continue;
      const colour = pod === NO_POD ? COLOUR.EMPTY_LINK : COLOUR.LOADED_LINK;
      path(pen, [at([x, y]), at(target)], null, colour);
      circle(pen, ...at(target), Math.max(size / 8, 1.5), colour);
    }
    for (const choice of asked ? choices : [])
      path(pen, [at(asked), at(choice)], null, COLOUR.PLACE);
    if (asked && taken.length) path(pen, [asked, ...taken].map(at), null, COLOUR.INK, 2);
    const side = this.episode.robot_size;
    const span = size * (side || 1);
    for (const { x, y, pod, index, battery, failure } of state.robots) {
      mark(pod === NO_POD ? "empty robot" : "loaded robot", [x, y], side);
      if (span >= NUMBERED) write(pen, ...at([x, y]), 0.4 * span, index, COLOUR.PAPER);
      if (battery !== null && size >= ROOMY) mark("battery", [x, y - 0.62], battery);
      if (failure) mark("broken", [x, y]);
    }
    for (const choice of choices) mark("choice", choice);
    for (const point of taken) mark("choice taken", point);
    if (asked) mark("asked", asked);
    for (const point of selected) mark("selected", point);
  }

  /** The bare floor has every pod where it started. */
  drawPods({ podCells, requested }, mark) {
    const moved = [];
    this.episode.pod_cells.forEach(([x, y], pod) => {
      if (podCells[pod]?.[0] === x && podCells[pod][1] === y) return;
      mark("empty place", [x, y]);
      moved.push(pod);
    });
    for (const pod of moved) if (podCells[pod]) mark("pod", podCells[pod]);
    for (const pod of requested) if (podCells[pod]) mark("requested pod", podCells[pod]);
  }

  /** A pen for the canvas, which shows the bare floor. That is only drawn anew when the view moves. */
  freshPen(at, size) {
    const { canvas, ground } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) =>
      Math.round(side * devicePixelRatio),
    );
    const view = [width, height, size, at([0, 0])].join();
    if (view !== this.groundView) {
      this.groundView = view;
      for (const each of [canvas, ground]) {
        Object.assign(each, { width, height });
        each.getContext("2d", { alpha: false }).scale(devicePixelRatio, devicePixelRatio);
      }
      this.drawGround(ground.getContext("2d"), at, size);
    }
    const pen = canvas.getContext("2d");
    pen.drawImage(ground, 0, 0, width / devicePixelRatio, height / devicePixelRatio);
    return pen;
  }

  drawGround(pen, at, size) {
    const { episode, canvas } = this;
    pen.fillStyle = COLOUR.PAPER;
    pen.fillRect(0, 0, canvas.clientWidth + 1, canvas.clientHeight + 1);
    const [left, top] = this.cellUnder({ offsetX: 0, offsetY: 0 }).map(Math.floor);
    const [right, bottom] = this.cellUnder({
      offsetX: canvas.clientWidth,
      offsetY: canvas.clientHeight,
    });
    for (let y = Math.max(top, 0); y < Math.min(bottom + 1, episode.height); y++) {
      for (let x = Math.max(left, 0); x < Math.min(right + 1, episode.width); x++) {
        const symbol = episode.floor[y][x];
        const isForPuts = symbol === "b" && episode.slotAt([x, y])?.station >= episode.pickers;
        (isForPuts ? tile(COLOUR.PUT_BUFFER) : GROUND[symbol])?.(pen, ...at([x, y]), size);
        if (symbol in ARROWS && episode.one_way && size >= ROOMY) {
          const [dx, dy] = ARROWS[symbol].map((step) => step / 6);
          const tips = [
            [x - dx / 2 + dy, y - dy / 2 + dx],
            [x + dx / 2, y + dy / 2],
            [x - dx / 2 - dy, y - dy / 2 - dx],
          ];
          path(pen, tips.map(at), null, COLOUR.ARROW);
        }
      }
    }
  }
}
