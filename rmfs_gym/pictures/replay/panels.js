// One episode's part of the page: its floor, its figures, its decisions and its orders.

const [MOST_ORDERS, LATEST_ORDERS] = [30, 8];

class Pane {
  constructor(episode, camera, fallbackName) {
    this.episode = episode;
    this.element = document.getElementById("pane").content.firstElementChild.cloneNode(true);
    this.floor = new FloorView(this.part("canvas"), episode, camera);
    this.timeline = new Timeline(this.part(".timeline"), episode);
    this.latest = this.latestOrders();
    // Many decisions share an instant, so the time alone does not tell which one was stepped to.
    this.stepped = null;
    const cut = episode.finished ? "In all" : `Unfinished, at ${clock(episode.end)}`;
    fill(this.part("h2"), episode.policy || fallbackName);
    fill(
      this.part(".result"),
      `${cut}: ${euros(episode.cost)}, ${number(episode.distance)} m, last pick at ${clock(episode.makespan)}`,
    );
  }

  part(selector) {
    return this.element.querySelector(selector);
  }

  /** The decision on show: the one stepped to, or else the latest. -1 before the first. */
  decisionAt(time) {
    return this.stepped ?? countUpTo(this.episode.decisions, time, (decision) => decision.time) - 1;
  }

  /** The index of the decision before or after. From between two, that is one of those two. */
  neighbour(time, direction) {
    const { decisions } = this.episode;
    let index = this.stepped + direction;
    if (this.stepped === null) {
      const halfTick = 0.0005;
      index =
        countUpTo(decisions, time - direction * halfTick, (decision) => decision.time) -
        (direction < 0);
    }
    return index in decisions ? index : null;
  }

  draw({ time, end, selected, isPlaying }, withText) {
    this.state = this.episode.stateAt(time);
    const inspector = new Inspector(this.episode, this.state);
    this.layout =
      this.stepped === null ? null : this.layOut(this.episode.decisions[this.stepped], inspector);
    this.floor.draw(this.state, inspector.points(selected), this.layout);
    this.timeline.draw(time, end);
    if (!withText) return;
    const { cost, lines, stock } = this.episode.totalsAt(this.state.time);
    const level = stock === null ? "" : `, stock ${percent(stock)}`;
    fill(
      this.part(".status"),
      `So far: ${euros(cost)}, ${number(lines)} of ${counted(this.episode.lineEnds.length, "line")} picked${level}`,
    );
    fill(this.part(".inspector"), inspector.describe(selected));
    fill(this.part(".orders"), this.orders(inspector));
    const index = this.decisionAt(time);
    const shown = `${index} ${this.stepped} ${isPlaying}`;
    if (shown === this.shownDecision) return;
    this.shownDecision = shown;
    fill(this.part(".decision"), this.decision(index, inspector, isPlaying));
    const rows = this.part(".decision .rows");
    if (rows)
      rows.scrollTop = (rows.querySelector(".taken")?.offsetTop ?? 0) - rows.clientHeight / 2;
  }

  /** The points of a decision on the floor: who is asked, the legal choices, and the way taken. */
  layOut(decision, inspector) {
    const pointOf = (kind, index) => inspector.points({ kind, index })[0];
    const spot = (choice) => choice.cell ?? pointOf("pod", choice.pod);
    const choices = this.episode.choicesOf(decision);
    const taken = choices[decision.taken];
    return {
      asked:
        decision.kind === "order"
          ? pointOf("station", decision.station)
          : pointOf("robot", decision.robot),
      choices: choices
        .filter((choice) => choice.legal)
        .map(spot)
        .filter(Boolean),
      taken:
        taken && decision.kind !== "order"
          ? [spot(taken), decision.kind === "task" ? pointOf("station", taken.station) : taken.target].filter(
              Boolean,
            )
          : [],
    };
  }

  decision(index, inspector, isPlaying) {
    const { decisions } = this.episode;
    if (!decisions.length) {
      return note(
        "This schedule holds no decisions. Save one from rmfs_gym.explain(env, policy) to see them.",
      );
    }
    const step = (label, direction) =>
      tag("button", { type: "button", "data-step": direction }, label);
    const steps = tag("span", { class: "steps" }, step("Before", -1), " ", step("Next", 1));
    if (index < 0)
      return [
        steps,
        tag("h3", {}, counted(decisions.length, "decision")),
        note("None has been taken yet."),
      ];
    return [
      steps,
      tag("h3", {}, `Decision ${number(index + 1)} of ${number(decisions.length)}`),
      new DecisionView(this.episode, index, inspector).describe(this.stepped !== null, isPlaying),
    ];
  }

  orders(inspector) {
    const { episode, state } = this;
    const chip = (order) =>
      link(
        "order",
        order.index,
        episode.orderName(order.index) + (order.due < state.time ? " (late)" : ""),
      );
    const waiting = episode.orders.filter(
      (order) => order.release <= state.time && state.time < order.start,
    );
    const done = episode.orders.filter((order) => order.end <= state.time).length;
    const stations = grouped(state.active, "station", episode.pickers).map((orders, station) => {
      return paragraph(
        "At ",
        inspector.link("station", station),
        ": ",
        orders.length ? listed(orders, chip, MOST_ORDERS, " ") : "none",
      );
    });
    return [
      tag("h3", {}, `Orders: ${number(done)} of ${number(episode.orders.length)} done`),
      stations,
      paragraph("Waiting: ", waiting.length ? listed(waiting, chip, MOST_ORDERS, " ") : "none"),
      this.latest,
    ];
  }

  /** Of the whole episode. Each leads to when it fell due; if none was late, to its release. */
  latestOrders() {
    const { episode } = this;
    const since = (field) =>
      episode.orders
        .map((order) => [Math.min(order.end, episode.end) - order[field], order])
        .filter(([seconds]) => seconds > 0)
        .sort((a, b) => b[0] - a[0])
        .slice(0, LATEST_ORDERS);
    const [heading, field] = since("due").length ? ["Most overdue", "due"] : ["Longest under way", "release"];
    const jump = ([seconds, order]) => [
      action(
        { "data-kind": "order", "data-index": order.index, "data-time": order[field] },
        episode.orderName(order.index),
      ),
      `(${clock(seconds)})`,
    ];
    return since(field).length > 0 && tag("p", { class: "latest" }, `${heading}: `, listed(since(field), jump));
  }
}
