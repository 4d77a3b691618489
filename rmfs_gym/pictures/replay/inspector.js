// Says what the selected robot, pod, station or order is doing, and what it waits for.

class Inspector {
  constructor(episode, state) {
    Object.assign(this, { episode, state, time: state.time });
  }

  describe(selected) {
    if (!selected) return note("Click a robot, pod or station on the floor, or an order below.");
    const { kind, index } = selected;
    if (!this.episode.has(kind, index)) return note(`This episode has no ${kind} ${index}.`);
    return [tag("h3", {}, capital(this.name(kind, index))), this[kind](index)];
  }

  /** Where on the floor it is. An order is at its station, and at the pods that it waits for. */
  points(selected) {
    const { episode, state } = this;
    if (!selected || !episode.has(selected.kind, selected.index)) return [];
    const { kind, index } = selected;
    if (kind === "station") return [episode.lanes[index][0]];
    if (kind === "robot") return [[state.robots[index].x, state.robots[index].y]];
    if (kind === "pod") {
      return state.podCells[index]
        ? [state.podCells[index]]
        : this.points({ kind: "robot", index: this.carrier(index)?.index });
    }
    const order = episode.orders[index];
    if (!state.active.includes(order)) return [];
    const pods = this.toCome("order", index).flatMap((pick) =>
      this.points({ kind: "pod", index: pick.pod }),
    );
    return [episode.lanes[order.station][0], ...pods];
  }

  name(kind, index) {
    if (kind === "station") return this.episode.stationName(index);
    return `${kind} ${kind === "order" ? this.episode.orderName(index) : index}`;
  }

  link(kind, index) {
    return link(kind, index, this.name(kind, index));
  }

  toCome(kind, index) {
    return this.episode.jobsOf[kind][index]
      .filter((job) => job.end > this.time)
      .sort((a, b) => a.start - b.start);
  }

  carrier(pod) {
    return this.state.robots.find((robot) => robot.pod === pod);
  }

  /** The robots in a station's lane, the foremost first. */
  queue(station) {
    const slot = (robot) => this.episode.slotAt(robot.cell);
    return this.state.robots
      .filter((robot) => slot(robot)?.station === station)
      .sort((a, b) => slot(a).slot - slot(b).slot);
  }

  job(job) {
    const what = `${counted(job.units, "unit")} of SKU ${this.episode.skuName(job.sku)}`;
    const pod = this.link("pod", job.pod);
    if ("order" in job)
      return [`picking ${what} from `, pod, " for ", this.link("order", job.order)];
    return [`putting ${what} into `, pod];
  }

  robot(index) {
    const robot = this.state.robots[index];
    const load = robot.pod === NO_POD ? "without a pod" : ["with ", this.link("pod", robot.pod)];
    const battery = robot.battery !== null && ` Battery: ${percent(robot.battery)}.`;
    return [
      paragraph(this.doing(robot)),
      paragraph(`In ${place(robot.cell)}, `, load, ".", battery),
    ];
  }

  doing(robot) {
    if (robot.failure)
      return ["Broken. Waits for its repair, until ", moment(robot.failure.end), "."];
    if (robot.charge) return ["Charges until ", moment(robot.charge.end), "."];
    switch (robot.activity) {
      case ACTIVITY.IDLE:
        return this.idle(robot);
      case ACTIVITY.LIFTING:
        return ["Lifts ", this.link("pod", robot.fetches), "."];
      case ACTIVITY.STORING:
        return "Stores its pod.";
      case ACTIVITY.QUEUEING:
        return this.queueing(robot);
      case ACTIVITY.HELD_UP:
        return [this.heldUp(robot), " It is on its way ", this.errand(robot)];
      case ACTIVITY.TURNING:
        return ["Turns, on its way ", this.errand(robot)];
      default:
        return ["Drives ", this.errand(robot)];
    }
  }

  idle({ index, next, cell }) {
    const { episode } = this;
    const { time, activity } = episode.trajectories[index];
    const setsOff = next
      ? activity.findIndex((each, at) => at > next && each !== ACTIVITY.IDLE)
      : -1;
    if (setsOff < 0) return episode.finished ? "Idle. No further task follows." : "Idle.";
    const { target, fetches } = episode.robotAt(index, time[setsOff - 1]);
    const isToCharge =
      target && fetches === NO_POD && episode.isCharger(target) && !episode.isCharger(cell);
    return [
      `Idle. Waits for a ${isToCharge ? "charger" : "task"}, until `,
      moment(time[setsOff - 1]),
      ".",
    ];
  }

  errand(robot) {
    const { target, fetches, pod } = robot;
    const station = this.episode.slotAt(target)?.station;
    let goal = `to ${place(target)}`;
    if (station !== undefined) goal = ["to ", this.link("station", station)];
    else if (fetches !== NO_POD) goal = ["to fetch ", this.link("pod", fetches)];
    else if (pod !== NO_POD) goal = `to store its pod in ${place(target)}`;
    else if (this.episode.isCharger(target)) goal = `to the charger in ${place(target)}`;
    return [goal, ", until ", moment(robot.arrival), "."];
  }

  heldUp(robot) {
    const trajectory = this.episode.trajectories[robot.index];
    const [x, y] = [trajectory.x[robot.next + 1], trajectory.y[robot.next + 1]];
    const near = this.state.robots.filter(
      (other) => other !== robot && Math.hypot(other.x - x, other.y - y) <= 1.5,
    );
    if (!near.length) return "Waits for its way to clear.";
    return [
      "Waits for its way to clear of ",
      listed(near, (other) => this.link("robot", other.index)),
      ".",
    ];
  }

  queueing(robot) {
    const station = this.episode.slotAt(robot.cell)?.station;
    if (station === undefined) return "Stands still.";
    const where = this.link("station", station);
    const ahead = this.queue(station).slice(0, this.queue(station).indexOf(robot));
    if (ahead.length) {
      return [
        "Queues at ",
        where,
        ". Waits for ",
        listed(ahead, (other) => this.link("robot", other.index)),
        ".",
      ];
    }
    const job = current(this.episode.jobsOf.station[station], this.time);
    const [next] = this.toCome("robot", robot.index).filter((each) => each.start > this.time);
    const isUnserved =
      next?.station === station && next.start <= this.episode.trajectories[robot.index].time[robot.next];
    const mustStay =
      job && this.time < job.end - ("order" in job ? this.episode.terms.pack_time : 0);
    if (job?.robot === robot.index && mustStay)
      return ["At ", where, ", whose worker is ", this.job(job), "."];
    if (job && isUnserved) return ["At ", where, ". Waits for the worker, who is packing."];
    if (!robot.next) return ["At ", where, ", as the episode is cut off."];
    const until = moment(this.episode.trajectories[robot.index].time[robot.next]);
    return ["At ", where, ". Waits to drive on, until ", until, "."];
  }

  /** Where a pod is, as the rest of a sentence about it. */
  whereabouts(pod) {
    const carrier = this.carrier(pod);
    const fetcher = this.state.robots.find((robot) => robot.fetches === pod);
    if (carrier) {
      const station = this.episode.slotAt(carrier.target ?? carrier.cell)?.station;
      const goal =
        station === undefined
          ? " on its way back"
          : [carrier.target ? " bound for " : " at ", this.link("station", station)];
      return ["is on ", this.link("robot", carrier.index), ",", goal];
    }
    const where = `stands in ${place(this.state.podCells[pod])}`;
    if (fetcher) return [where, ", and ", this.link("robot", fetcher.index), " comes for it"];
    return [where, this.state.requested.has(pod) && ", and waits for a robot"];
  }

  pod(index) {
    const { episode, state, time } = this;
    const orders = new Set(this.toCome("pod", index).map((job) => episode.orders[job.order]));
    const wanting = state.active.filter((order) => orders.has(order));
    const trips = episode.tripsOf[index];
    const made = countUpTo(trips, time, (trip) => trip.lifted);
    const units = episode.unitsOn(index, time);
    const entry = ([sku, count]) =>
      episode.skuName(sku) + (episode.terms.bundle_size ? ` (${counted(count, "unit")})` : "");
    return [
      paragraph("It ", this.whereabouts(index), "."),
      wanting.length > 0 &&
        paragraph(
          "Wanted for ",
          listed(wanting, (order) => this.link("order", order.index)),
          ".",
        ),
      paragraph(
        `${counted(made, "trip")} so far.`,
        made < trips.length && [" The next is at ", moment(trips[made].lifted), "."],
      ),
      paragraph(units.length ? ["SKUs: ", listed(units, entry, 40), "."] : "It is empty."),
    ];
  }

  station(index) {
    const { episode, state, time } = this;
    const [job] = this.toCome("station", index);
    const orders = state.active.filter((order) => order.station === index);
    const queue = this.queue(index);
    const busy = episode.jobsOf.station[index].reduce(
      (sum, each) => sum + Math.max(Math.min(each.end, time) - each.start, 0),
      0,
    );
    const closedUntil = episode.closedUntil(index, time);
    let doing = "Idle. No further work follows.";
    if (job?.start <= time)
      doing = [capital(this.job(job)[0]), this.job(job).slice(1), ", until ", moment(job.end), "."];
    else if (closedUntil && !orders.length)
      doing = closedUntil < Infinity ? ["Closed until ", moment(closedUntil), "."] : "Closed.";
    else if (job && "order" in job && !orders.length) doing = "Idle. Waits for an order.";
    else if (job)
      doing = ["Waits for ", this.link("pod", job.pod), ", which ", this.whereabouts(job.pod), "."];
    else if (!episode.finished) doing = "Finishes no further work before the episode is cut off.";
    return [
      paragraph(doing),
      paragraph(
        "In its lane: ",
        queue.length ? listed(queue, (robot) => this.link("robot", robot.index)) : "no robot",
        ".",
      ),
      orders.length > 0 &&
        paragraph(
          "Works on ",
          listed(orders, (order) => this.link("order", order.index)),
          ".",
        ),
      time > 0 && paragraph(`Busy for ${percent(busy / time)} of the time so far.`),
    ];
  }

  order(index) {
    const order = this.episode.orders[index];
    const late = Math.min(order.end, this.time) - order.due;
    const lines = order.skus.map((sku, line) => {
      return row([this.episode.skuName(sku), order.quantities[line], this.line(order, sku, line)]);
    });
    return [
      paragraph(this.progress(order)),
      order.due < Infinity &&
        paragraph("Due at ", moment(order.due), late > 0 ? `: ${clock(late)} late.` : "."),
      table(["SKU", "Units", "State"], lines),
    ];
  }

  progress(order) {
    const { time } = this;
    const until = (end) => (end < Infinity ? [", until ", moment(end), "."] : ".");
    const covered = never(this.episode.covered[order.index]);
    if (time < order.planned_release) return ["Not released yet", until(order.release)];
    if (time < order.release) return ["Waits for room in the backlog", until(order.release)];
    if (time < covered) return ["Released. Waits for stock", until(covered)];
    if (time < order.start) return ["Released. Waits for a station to take it", until(order.start)];
    const station = this.link("station", order.station);
    if (time < order.end) return ["At ", station, " since ", moment(order.start), until(order.end)];
    return [
      "Done at ",
      station,
      " at ",
      moment(order.end),
      `, ${clock(order.end - order.release)} after its release.`,
    ];
  }

  line(order, sku, line) {
    const end = never(this.episode.line_ends[order.index][line]);
    if (end <= this.time) return ["picked by ", moment(end)];
    const pick = this.toCome("order", order.index).find((each) => each.sku === sku);
    if (!pick || this.time < order.start) return "open";
    if (pick.start <= this.time) return ["being picked from ", this.link("pod", pick.pod)];
    return ["needs ", this.link("pod", pick.pod), ", which ", this.whereabouts(pick.pod)];
  }
}
