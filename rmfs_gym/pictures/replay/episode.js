// One schedule, as page.py packs it, and its state at any time.

const ACTIVITY = DATA.activities;
const NO_POD = -1;

/** How many of the sorted items have a key of at most `value`. */
function countUpTo(items, value, key = (item) => item) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (key(items[middle]) <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}

function interpolate(times, values, time) {
  const next = countUpTo(times, time);
  if (next === 0 || next === times.length) return values[Math.max(next - 1, 0)];
  const share = (time - times[next - 1]) / (times[next] - times[next - 1]);
  return values[next - 1] + share * (values[next] - values[next - 1]);
}

function records({ fields, rows }) {
  return rows.map((values, index) => {
    const record = { index };
    fields.forEach((field, column) => (record[field] = values[column]));
    return record;
  });
}

function grouped(items, field, count) {
  const groups = Array.from({ length: count }, () => []);
  for (const item of items) groups[item[field]].push(item);
  return groups;
}

const never = (time) => time ?? Infinity;
const current = (spans, time) => spans.find((span) => span.start <= time && time < span.end);

class Episode {
  constructor(data) {
    Object.assign(this, data);
    for (const name of ["orders", "picks", "puts", "charges", "failures", "decisions"]) {
      this[name] = records(data[name]);
    }
    for (const order of this.orders) {
      for (const field of ["release", "due", "start", "end"]) order[field] = never(order[field]);
    }
    // Stations are numbered as in decisions: those for picking, then those for replenishing.
    for (const put of this.puts) put.station += this.pickers;
    this.width = this.floor[0].length;
    this.height = this.floor.length;
    this.counts = {
      robot: this.trajectories.length,
      pod: this.pod_cells.length,
      station: this.lanes.length,
      order: this.orders.length,
    };
    const jobs = [...this.picks, ...this.puts];
    this.jobsOf = {};
    for (const kind of ["robot", "pod", "station"]) {
      this.jobsOf[kind] = grouped(jobs, kind, this.counts[kind]);
    }
    this.jobsOf.order = grouped(this.picks, "order", this.counts.order);
    this.chargesOf = grouped(this.charges, "robot", this.counts.robot);
    this.failuresOf = grouped(this.failures, "robot", this.counts.robot);
    this.lineEnds = Float64Array.from(this.line_ends.flat(), never).sort();
    this.costTimes = this.costs.map((_, index) => (index * this.end) / (this.costs.length - 1));
    this.slots = new Map();
    this.lanes.forEach((lane, station) => {
      lane.forEach(([x, y], slot) => this.slots.set(y * this.width + x, { station, slot }));
    });
    this.tripsOf = this.findTrips();
  }

  findTrips() {
    const trips = [];
    this.trajectories.forEach(({ time, x, y, pod }, robot) => {
      let trip = null;
      for (let i = 1; i < time.length; i++) {
        if (pod[i] === pod[i - 1]) continue;
        if (trip) Object.assign(trip, { stored: time[i], cell: [x[i], y[i]] });
        trip = pod[i] === NO_POD ? null : { pod: pod[i], robot, lifted: time[i], stored: Infinity };
        if (trip) trips.push(trip);
      }
    });
    return grouped(
      trips.sort((a, b) => a.lifted - b.lifted),
      "pod",
      this.counts.pod,
    );
  }

  has(kind, index) {
    return Number.isInteger(index) && index >= 0 && index < this.counts[kind];
  }

  /** The station whose lane a cell is in, and how far down it. */
  slotAt([x, y]) {
    return this.slots.get(y * this.width + x);
  }

  isCharger([x, y]) {
    return this.floor[y]?.[x] === "C";
  }

  orderName(index) {
    return this.order_names[index] ?? String(index);
  }

  skuName(sku) {
    return this.sku_names[sku] ?? String(sku);
  }

  stationName(index) {
    return index < this.pickers
      ? `station ${index}`
      : `replenishment station ${index - this.pickers}`;
  }

  /** When a station opens next, or null if it is open. */
  closedUntil(station, time) {
    const shifts = this.open_hours?.[station];
    if (!shifts) return null;
    const [opens] = shifts.find(([, end]) => time < never(end)) ?? [Infinity];
    return opens > time ? opens : null;
  }

  choicesOf(decision) {
    return records({ fields: this.choice_fields, rows: decision.choices });
  }

  /** Everything that is drawn. An episode that has ended stays as it was then. */
  stateAt(wanted) {
    const time = Math.min(wanted, this.end);
    const active = this.orders.filter((order) => order.start <= time && time < order.end);
    const due = active.flatMap((order) => this.jobsOf.order[order.index]);
    return {
      time,
      active,
      requested: new Set(due.filter((pick) => pick.end > time).map((pick) => pick.pod)),
      robots: this.trajectories.map((_, index) => this.robotAt(index, time)),
      podCells: this.pod_cells.map((_, index) => this.podCellAt(index, time)),
    };
  }

  /** Null while the pod is carried. */
  podCellAt(index, time) {
    const trips = this.tripsOf[index];
    const trip = trips.length && trips[countUpTo(trips, time, (each) => each.lifted) - 1];
    if (!trip) return this.pod_cells[index];
    return trip.stored <= time ? trip.cell : null;
  }

  robotAt(index, time) {
    const trajectory = this.trajectories[index];
    const next = Math.max(countUpTo(trajectory.time, time), 1);
    const cellOf = (at) => [trajectory.x[at], trajectory.y[at]];
    const [cell, pod, isAtEnd] = [
      cellOf(next - 1),
      trajectory.pod[next - 1],
      next === trajectory.time.length,
    ];
    const resting = pod === NO_POD ? ACTIVITY.IDLE : ACTIVITY.QUEUEING;
    const activity = isAtEnd ? resting : trajectory.activity[next];
    const hasGoal = activity !== ACTIVITY.IDLE && activity !== ACTIVITY.QUEUEING;
    const goal = hasGoal ? next + trajectory.goal[next] : null;
    return {
      index,
      x: interpolate(trajectory.time, trajectory.x, time),
      y: interpolate(trajectory.time, trajectory.y, time),
      cell,
      pod,
      activity,
      next: isAtEnd ? null : next,
      target: hasGoal ? cellOf(goal) : null,
      arrival: hasGoal ? trajectory.time[goal] : null,
      fetches: hasGoal && pod === NO_POD ? trajectory.pod[goal] : NO_POD,
      battery: this.batteries.length ? interpolate(...this.batteries[index], time) : null,
      charge: current(this.chargesOf[index], time),
      failure: current(this.failuresOf[index], time),
    };
  }

  totalsAt(time) {
    return {
      cost: interpolate(this.costTimes, this.costs, time),
      lines: countUpTo(this.lineEnds, time),
      stock: this.stock && this.stock[1][countUpTo(this.stock[0], time) - 1],
    };
  }

  /** SKU by SKU. With endless stock the counts mean nothing. */
  unitsOn(pod, time) {
    const units = new Map(this.pod_units[pod]);
    for (const job of this.jobsOf.pod[pod]) {
      const isPick = "order" in job;
      if ((isPick ? job.start : job.end) > time) continue;
      units.set(job.sku, (units.get(job.sku) ?? 0) + (isPick ? -job.units : job.units));
    }
    return [...units].filter(([, count]) => count > 0 || !this.terms.bundle_size);
  }
}
