// Starts the replay, and hands it the reader's clicks and keys.

const SKIP_SECONDS = 5;
const [PAN_PIXELS, LEAST_DRAG_PIXELS] = [80, 4];

function listenToBar(replay) {
  byId("play").onclick = () => replay.playOrPause();
  byId("time").oninput = (event) => replay.seek(Number(event.target.value));
  byId("zoom-in").onclick = () => replay.zoom(ZOOM_STEP);
  byId("zoom-out").onclick = () => replay.zoom(1 / ZOOM_STEP);
  byId("fit").onclick = () => replay.fit();
  byId("parting-before").onclick = () => replay.stepToParting(-1);
  byId("parting-next").onclick = () => replay.stepToParting(1);
  const [kind, name] = [byId("find-kind"), byId("find-name")];
  byId("find").oninput = () => name.setCustomValidity("");
  byId("find").onsubmit = (event) => {
    event.preventDefault();
    if (replay.find(kind.value, name.value.trim())) return replay.active.part(".inspector").focus();
    name.setCustomValidity(`There is no such ${kind.value}.`);
    name.reportValidity();
  };
}

function listenToPane(replay, pane) {
  const canvas = pane.part("canvas");
  pane.part(".inspector").tabIndex = -1;
  for (const type of ["pointerdown", "focusin"])
    pane.element.addEventListener(type, () => replay.activate(pane), true);
  pane.element.onclick = (event) => {
    const { kind, index, time, step, decision } = event.target.dataset;
    if (time) replay.seek(Number(time));
    if (kind) replay.reveal({ kind, index: Number(index) });
    else if (step) replay.step(Number(step));
    else if (decision) replay.showDecision(pane, Number(decision));
  };
  pane.part(".timeline").onpointerdown = pane.part(".timeline").onpointermove = (event) => {
    if (event.buttons && event.target.matches("canvas"))
      replay.seek((event.offsetX / event.target.clientWidth) * replay.end);
  };
  let drag = null;
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    drag = { x: event.clientX, y: event.clientY, hasMoved: false };
  };
  canvas.onpointermove = ({ clientX: x, clientY: y }) => {
    if (!drag || (!drag.hasMoved && Math.hypot(drag.x - x, drag.y - y) < LEAST_DRAG_PIXELS)) return;
    replay.pan(drag.x - x, drag.y - y);
    drag = { x, y, hasMoved: true };
  };
  canvas.onpointerup = (event) => {
    if (drag && !drag.hasMoved) {
      replay.select(pane.floor.thingAt(pane.floor.cellUnder(event), pane.state, replay.selected));
    }
    drag = null;
  };
  canvas.onpointercancel = () => (drag = null);
  const onWheel = (event) => {
    event.preventDefault();
    const pixels =
      event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : 40 * event.deltaY;
    replay.zoom(ZOOM_STEP ** (-pixels / 120), pane.floor.cellUnder(event));
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
  new ResizeObserver(() => replay.draw(false)).observe(canvas);
}

function listenToKeys(replay) {
  const keys = {
    " ": () => replay.playOrPause(),
    arrowleft: () => replay.seek(replay.time - SKIP_SECONDS),
    arrowright: () => replay.seek(replay.time + SKIP_SECONDS),
    home: () => replay.seek(0),
    end: () => replay.seek(replay.end),
    b: () => replay.step(-1),
    n: () => replay.step(1),
    d: (event) => replay.stepToParting(event.shiftKey ? -1 : 1),
    "+": () => replay.zoom(ZOOM_STEP),
    "=": () => replay.zoom(ZOOM_STEP),
    "-": () => replay.zoom(1 / ZOOM_STEP),
    0: () => replay.fit(),
    f: () => byId("find-kind").focus(),
    escape: () => replay.select(null),
  };
  const pans = { arrowleft: [-1, 0], arrowright: [1, 0], arrowup: [0, -1], arrowdown: [0, 1] };
  document.onkeydown = (event) => {
    const { target } = event;
    const key = event.key.toLowerCase();
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    // A control keeps the keys that work it.
    if (target.matches("select, #find-name")) return key === "escape" ? target.blur() : undefined;
    if (key === " " && target.matches("button, summary")) return;
    if (event.shiftKey && key in pans) replay.pan(...pans[key].map((step) => step * PAN_PIXELS));
    else if (key in keys) keys[key](event);
    else return;
    event.preventDefault();
  };
}

const replay = new Replay(DATA.episodes.map((data) => new Episode(data)));
listenToBar(replay);
listenToKeys(replay);
for (const pane of replay.panes) listenToPane(replay, pane);
