// The clock, the camera and the selection that all panes share.

const [ZOOM_STEP, MOST_ZOOM] = [1.5, 200];
// While playing, text changes no more often than it can be read.
const TEXT_MILLISECONDS = 200;

const byId = (id) => document.getElementById(id);

class Replay {
  constructor(episodes) {
    this.camera = {};
    this.panes = episodes.map(
      (episode, index) => new Pane(episode, this.camera, `Schedule ${index + 1}`),
    );
    Object.assign(this, { time: 0, selected: null, isPlaying: false, textAt: 0, frame: null });
    this.end = byId("time").max = Math.max(...episodes.map((episode) => episode.end));
    document.body.classList.toggle("paired", episodes.length > 1);
    document.querySelector("main").append(...this.panes.map((pane) => pane.element));
    this.findPartings(episodes);
    drawLegend(byId("legend"), episodes);
    this.activate(this.panes[0]);
    this.fit();
  }

  draw(withText = true) {
    for (const pane of this.panes) pane.draw(this, withText);
    if (!withText) return;
    byId("time").value = this.time;
    byId("time").setAttribute("aria-valuetext", clock(this.time));
    fill(byId("clock"), `${clock(this.time)} of ${clock(this.end)}`);
    fill(byId("play"), this.isPlaying ? "Pause" : "Play");
  }

  seek(time, withText = true) {
    this.time = clamp(time, 0, this.end);
    for (const pane of this.panes) pane.stepped = null;
    this.draw(withText);
  }

  pause() {
    this.isPlaying = false;
    cancelAnimationFrame(this.frame);
  }

  playOrPause() {
    if (this.isPlaying) {
      this.pause();
      return this.draw();
    }
    this.isPlaying = true;
    this.seek(this.time < this.end ? this.time : 0);
    let before = null;
    const advance = (now) => {
      // A tab that was hidden goes on where it was.
      const time =
        this.time + Math.min((now - (before ?? now)) / 1000, 1) * Number(byId("speed").value);
      before = now;
      this.isPlaying = time < this.end;
      const withText = !this.isPlaying || now - this.textAt > TEXT_MILLISECONDS;
      if (withText) this.textAt = now;
      this.seek(time, withText);
      if (this.isPlaying) this.frame = requestAnimationFrame(advance);
    };
    this.frame = requestAnimationFrame(advance);
  }

  showDecision(pane, index) {
    if (index === null) return;
    this.pause();
    for (const each of this.panes) each.stepped = each === pane ? index : null;
    this.time = pane.episode.decisions[index].time;
    this.draw();
    this.lookAt(pane.layout.asked);
  }

  step(direction) {
    this.showDecision(this.active, this.active.neighbour(this.time, direction));
  }

  /** The decisions where two episodes part, or one parts from `priority`: an index for each pane. */
  findPartings([one, other]) {
    this.partings = other
      ? partings(one, other)
      : one.decisions.filter(leavesPriority).map(({ index }) => [index]);
    const isKnown = other
      ? one.decisions.length && other.decisions.length
      : one.decisions.some((decision) => decision.priority !== null);
    byId("partings").hidden = !isKnown || (!other && one.policy === "priority");
    const who = other ? "The two part" : "Parts from priority";
    fill(byId("parting-count"), `${who} at ${counted(this.partings.length, "decision")}`);
  }

  stepToParting(direction) {
    const { panes, active } = this;
    const [side, from] = [panes.indexOf(active), active.neighbour(this.time, direction)];
    const [parting] = this.partings
      .filter((each) => from !== null && (each[side] - from) * direction >= 0)
      .sort((a, b) => (a[side] - b[side]) * direction);
    if (!parting) return;
    this.showDecision(active, parting[side]);
    panes.forEach((pane, index) => (pane.stepped = parting[index]));
    this.draw();
  }

  activate(pane) {
    this.active = pane;
    for (const each of this.panes) each.element.classList.toggle("active", each === pane);
  }

  select(selected) {
    this.selected = selected;
    this.draw();
  }

  lookAt(point) {
    if (!point || this.camera.zoom === 1) return;
    [this.camera.x, this.camera.y] = point;
    this.draw(false);
  }

  /** Selects something that may be out of sight. */
  reveal(selected) {
    this.select(selected);
    this.lookAt(new Inspector(this.active.episode, this.active.state).points(selected)[0]);
    for (const pane of this.panes) pane.part(".panels").scrollTop = 0;
  }

  /** Whether there is such a thing. An order's own name counts before its number. */
  find(kind, name) {
    const { episode } = this.active;
    let index = kind === "order" ? episode.order_names.indexOf(name) : -1;
    if (index < 0 && /^\d+$/.test(name)) index = Number(name);
    if (kind === "station" && /^r\d+$/i.test(name)) index = episode.pickers + Number(name.slice(1));
    if (episode.has(kind, index)) this.reveal({ kind, index });
    return episode.has(kind, index);
  }

  fit() {
    const { width, height } = this.active.episode;
    Object.assign(this.camera, { zoom: 1, x: (width - 1) / 2, y: (height - 1) / 2 });
    this.draw();
  }

  /** The point (x, y) of the floor stays where it is on the screen. */
  zoom(factor, [x, y] = [this.camera.x, this.camera.y]) {
    const { camera } = this;
    const zoom = clamp(camera.zoom * factor, 1, MOST_ZOOM);
    if (zoom === 1) return this.fit();
    const shrink = camera.zoom / zoom;
    Object.assign(camera, { zoom, x: x + (camera.x - x) * shrink, y: y + (camera.y - y) * shrink });
    this.draw(false);
  }

  pan(right, down) {
    const { episode, floor } = this.active;
    this.camera.x = clamp(this.camera.x + right / floor.size, 0, episode.width - 1);
    this.camera.y = clamp(this.camera.y + down / floor.size, 0, episode.height - 1);
    this.draw(false);
  }
}
