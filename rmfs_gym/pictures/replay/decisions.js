// One decision in words and as a table: who was asked, what it took, and what speaks for that.

const QUESTIONS = {
  task: "which task to take",
  order: "which order to start",
  storage: "where to store its pod",
  idle: "what to do in a lull",
};
// Laying out a long table would make the motion stutter, and nobody can scroll it meanwhile.
const ROWS_IN_PLAY = 9;
const MOST_REASONS = 4;

const takenBy = (decision) => decision.taken ?? "wait";
const leavesPriority = (decision) => ![null, takenBy(decision)].includes(decision.priority);

/** Pairs of indices: both episodes were asked the same at one time, and answered otherwise. */
function partings(one, other) {
  const answer = (episode, decision) => {
    const { kind, pod, station, order, cell } = episode.choicesOf(decision)[decision.taken] ?? {};
    return String([kind, pod, station, order, cell]);
  };
  const question = ({ time, kind, robot, station }) => String([time, kind, robot, station]);
  const asked = new Map();
  for (const decision of other.decisions) {
    if (!asked.has(question(decision))) asked.set(question(decision), []);
    asked.get(question(decision)).push(decision);
  }
  return one.decisions
    .map((decision) => [decision, asked.get(question(decision))?.shift()])
    .filter(([ours, theirs]) => theirs && answer(one, ours) !== answer(other, theirs))
    .map((pair) => pair.map((decision) => decision.index));
}

class DecisionView {
  constructor(episode, index, inspector) {
    const decision = episode.decisions[index];
    Object.assign(this, { episode, decision, inspector, choices: episode.choicesOf(decision) });
    this.legal = this.choices.filter((choice) => choice.legal);
    this.features = Object.entries(decision.features)
      .map(([name, values]) => this.rated(name, values))
      .sort((a, b) => b.contrast - a.contrast);
  }

  /** `contrast` is how many standard deviations the row taken lies from the legal rows' mean. */
  rated(name, values) {
    const offered = this.legal.map((choice) => values[choice.index]);
    const mean = (numbers) => numbers.reduce((sum, each) => sum + each, 0) / numbers.length;
    const middle = mean(offered);
    const spread = Math.sqrt(mean(offered.map((value) => (value - middle) ** 2)));
    const [least, most] = [Math.min, Math.max].map((pick) => offered.reduce((a, b) => pick(a, b), middle));
    const contrast = Math.abs(values[this.decision.taken] - middle) / spread || 0;
    return { name, values, least, most, contrast };
  }

  describe(isOnFloor, isPlaying) {
    const { decision, choices, inspector } = this;
    const who = decision.kind === "order" ? "station" : "robot";
    const ranked = choices.length > ROWS_IN_PLAY ? this.ranked() : choices;
    return [
      paragraph(
        `At ${clock(decision.time)}, `,
        inspector.link(who, decision[who]),
        ` was asked ${QUESTIONS[decision.kind] ?? decision.kind}. `,
        !isOnFloor && action({ "data-decision": decision.index }, "Show on the floor"),
      ),
      paragraph(this.answer(), this.advice()),
      this.reasons(),
      this.table(isPlaying ? ranked.slice(0, ROWS_IN_PLAY) : ranked),
    ];
  }

  /** The row taken, that of `priority`, and the rest by the policy's liking: few fit on a screen. */
  ranked() {
    const { taken, priority, scores, probabilities } = this.decision;
    const rank = ({ index, legal }) => (index === taken ? 0 : index === priority ? 1 : legal ? 2 : 3);
    const liking = ({ index }) => (scores ?? probabilities)?.[index] ?? 0;
    return [...this.choices].sort((a, b) => rank(a) - rank(b) || liking(b) - liking(a));
  }

  answer() {
    const { taken, illegal_action: illegal } = this.decision;
    const among = `, with ${counted(this.legal.length, "legal choice")}.`;
    if (illegal === null) return (taken === null ? "It waited" : `It took row ${taken}`) + among;
    const wish = illegal === "wait" ? "to wait" : `row ${illegal}`;
    return tag("b", {}, `It chose ${wish}, which was illegal. The env took row ${taken} instead${among}`);
  }

  advice() {
    const { priority } = this.decision;
    if (priority === null) return false;
    const other = priority === "wait" ? "waited" : `taken row ${priority}`;
    const deed = leavesPriority(this.decision) ? other : "done the same";
    return [" The rule ", tag("code", {}, "priority"), ` (P) would have ${deed}.`];
  }

  /** The features in which no legal row goes beyond the one taken, and few equal it. */
  reasons() {
    const { taken, illegal_action: illegal } = this.decision;
    const equals = (values) => this.legal.filter(({ index }) => values[index] === values[taken]).length;
    const extremes = this.features
      .filter(({ values, least, most }) => [least, most].includes(values[taken]))
      .filter(({ values }) => equals(values) <= Math.max(this.legal.length / 3, 1))
      .slice(0, MOST_REASONS);
    // Nothing that sets a charger apart from tasks says why it was taken.
    if (!extremes.length || illegal !== null || ["charge", "stay"].includes(this.choices[taken].kind))
      return false;
    const inWords = ({ name, values, most }) => `${values[taken] === most ? "highest" : "lowest"} ${name}`;
    return paragraph(`Row ${taken} has the `, listed(extremes, inWords), ".");
  }

  /** With only the columns that apply, and a row for the wait if anything is known of it. */
  table(choices) {
    const { episode, decision } = this;
    const stationLabel = (index) =>
      index < episode.pickers ? String(index) : `R${index - episode.pickers}`;
    const marks = (at) => (at === takenBy(decision) ? " ✓" : "") + (at === decision.priority ? " P" : "");
    const opinions = [
      ["Score", decision.scores, (value) => value.toFixed(2)],
      ["Probability", decision.probabilities, percent],
    ].filter(([, values]) => values);
    const opinionsOf = (at) => opinions.map(([, values, show]) => values.at(at) !== null && show(values.at(at)));
    const columns = [
      ["Kind", "kind", (kind, choice) => kind + (choice.legal ? "" : ", illegal")],
      ["Order", "order", (index) => link("order", index, episode.orderName(index))],
      ["Pod", "pod", (index) => link("pod", index, String(index))],
      ["Cell", "cell", place],
      ["To", "target", place],
      ["Station", "station", (index) => link("station", index, stationLabel(index))],
      ["Lines", "lines", String],
    ].filter(([, field]) => choices.some((choice) => choice[field] !== null));
    const rows = choices.map((choice) => {
      const { index, legal } = choice;
      const cells = [
        index + marks(index),
        ...opinionsOf(index),
        ...columns.map(([, field, show]) => choice[field] !== null && show(choice[field], choice)),
        ...this.features.map((feature) => bar(feature, index)),
      ];
      return row(cells, index === decision.taken ? "taken" : legal ? "" : "barred");
    });
    if (decision.priority === "wait" || opinionsOf(-1).some(Boolean))
      rows.push(row([`wait${marks("wait")}`, ...opinionsOf(-1)], decision.taken === null ? "taken" : ""));
    const headings = [...opinions, ...columns].map(([heading]) => heading);
    const names = this.features.map(({ name }) => tag("small", {}, name.replaceAll("_", "\n")));
    return table(["Row", ...headings, ...names], rows);
  }
}

/** A feature's value, on a bar that runs from its least to its most among the legal rows. */
function bar({ values, least, most }, index) {
  const share = clamp((values[index] - least) / (most - least) || 0, 0, 1);
  return tag("span", { class: "value", style: `--share: ${percent(share)}` }, values[index].toFixed(3));
}
