// The course of a day, under its floor: a strip for each curve, on the replay's clock.

const CURVES = {
  arrivals: ["Arrivals", (value) => `${number(value)} an hour`, COLOUR.EMPTY],
  staffing: ["Staffing", (value) => counted(Math.round(value), "picker"), COLOUR.PICK],
  backlog: ["Backlog", (value) => counted(value, "order"), COLOUR.LOADED],
  batteries: ["Batteries", (value) => `${percent(value)} full`, COLOUR.CHARGE],
};

class Timeline {
  constructor(element, episode) {
    Object.assign(this, { element, episode, curves: Object.entries(episode.timeline) });
    element.hidden = !this.curves.length;
    fill(
      element,
      this.curves.map(([name]) => [
        tag("b", {}, CURVES[name][0]),
        tag("output", {}),
        tag("canvas", { role: "img", "aria-label": `${CURVES[name][0]} over time` }),
      ]),
    );
  }

  /** The strips span `end` seconds, which is more than this episode if the other is longer. */
  draw(time, end) {
    const outputs = this.element.querySelectorAll("output");
    this.element.querySelectorAll("canvas").forEach((canvas, index) => {
      const [name, values] = this.curves[index];
      const [, inWords, colour] = CURVES[name];
      const span = clamp(Math.floor((time / this.episode.end) * values.length), 0, values.length - 1);
      fill(outputs[index], inWords(values[span]));
      const width = (canvas.width = canvas.clientWidth * devicePixelRatio);
      const height = (canvas.height = canvas.clientHeight * devicePixelRatio);
      const most = name === "batteries" ? 1 : Math.max(...values, 1);
      canvas.title = `From 0 to ${inWords(most)}`;
      const step = (width * this.episode.end) / end / values.length;
      const outline = values.flatMap((value, at) =>
        [at, at + 1].map((edge) => [edge * step, height * (1 - value / most)]),
      );
      const pen = canvas.getContext("2d");
      path(pen, [[0, height], ...outline, [values.length * step, height]], colour);
      pen.fillStyle = COLOUR.INK;
      pen.fillRect((width * time) / end - devicePixelRatio, 0, 2 * devicePixelRatio, height);
    });
  }
}
