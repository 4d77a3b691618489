"""Prints the tables of the README and docs/results.md from the references that ship."""

from rmfs_gym.estimates import estimate
from rmfs_gym.evaluation.benchmarking.references import References
from rmfs_gym.evaluation.benchmarking.replay import factory_of
from rmfs_gym.evaluation.benchmarking.standings import Standings, gaps
from rmfs_gym.evaluation.benchmarking.suites import VERSIONS
from rmfs_gym.evaluation.figures import duration
from rmfs_gym.evaluation.policies.rules import as_suffix, further_decisions

YARDSTICKS = ("regret", "regret-replan", "lkh")
RIVALS = (*YARDSTICKS, "nearest", "priority")
FOR_DISPATCHERS = ("paper", "arrivals", "traffic", "noise", "long-orders", "large")
ORDERS_AND_PODS = ("order_rule", "pod_rule")
# What each policy chooses beside tasks.
DECISIONS = {
    **dict.fromkeys(("rollout", "learned", "ppo", "lkh", "nearest", "regret-replan", "regret"), ()),
    "integrated": ORDERS_AND_PODS,
    "operations": (*ORDERS_AND_PODS, "storage_rule", "charge_rule"),
    "day": (*ORDERS_AND_PODS, "storage_rule", "charge_rule", "idle_rule"),
}
# Where the README scores each network.
HOMES = {"learned": "paper", "integrated": "paper", "operations": "operations", "day": "day"}


def show(title: str, header: list[str], rows: list[list[str]]) -> None:
    rule = ["---", *["--:"] * (len(header) - 1)]
    print(f"{title}\n", *(f"| {' | '.join(row)} |" for row in (header, rule, *rows)), "", sep="\n")


def priority_beside(standings: Standings, policy: str) -> str:
    """The name of `priority` with the decisions of this policy."""
    rules = factory_of(standings.suite, standings.suite.setups[0]).config.rules
    wanted = further_decisions(rules) | dict.fromkeys(DECISIONS[policy], "policy")
    return "priority" + as_suffix({n: v for n, v in wanted.items() if getattr(rules, n) != v})


def paired(standings: Standings, policy: str, other: str | None) -> str:
    names = {policy, other or policy}
    if policy == other or not names <= standings.rows.keys():
        return ""
    text = standings.gap(policy, other).percent()
    return text + r"\*" if any(None in standings.rows[name].costs for name in names) else text


def room_in(standings: Standings) -> list[str]:
    """Where the policy takes more decisions: what a search and the records gain on the network."""
    network = standings.suite.name if standings.suite.name in DECISIONS else "integrated"
    search = f"rollout+base={network}+budget=100"
    row = standings.rows[network]
    best = estimate(gaps(standings.best(row.track), row.costs)).percent()
    return [f"`{network}`", paired(standings, search, network), best]


def losses(standings: Standings, policy: str) -> str:
    """The scenarios in which a rival is cheaper by more than the interval."""
    rivals, lost = [rival for rival in RIVALS if rival in standings.rows], []
    for setup in standings.suite.setups:
        found = {rival: standings.gap(policy, rival, setup.name) for rival in rivals}
        clear = {name: gap for name, gap in found.items() if gap.margin and gap.mean > gap.margin}
        if clear:
            rival = max(clear, key=lambda name: clear[name].mean)
            lost.append(f"{standings.suite.name} {setup.name}: {clear[rival].percent()} to {rival}")
    return "; ".join(lost)


def show_headlines(suites: dict[str, Standings]) -> None:
    rows = []
    for network, name in HOMES.items():
        home = suites[name]
        others = (priority_beside(home, network), "lkh", "regret")
        rows.append(
            [f"`{network}`", f"`{home.suite}`", *(paired(home, network, o) for o in others)]
        )
    show("The networks", ["Network", "Suite", "priority", "lkh", "regret"], rows)


def show_suites(suites: dict[str, Standings]) -> None:
    rows = [
        [f"`{policy}`", *(paired(s, policy, priority_beside(s, policy)) for s in suites.values())]
        for policy in DECISIONS
    ]
    show("Gap to priority with the same decisions", ["Policy", *suites], rows)
    rows = [[name, *room_in(each)] for name, each in suites.items()]
    show("Gaps to the strongest network", ["Suite", "Network", "Search", "Best known"], rows)


def show_paper(paper: Standings) -> None:
    names = [
        *(DECISIONS.keys() & paper.rows.keys()),
        "priority",
        priority_beside(paper, "integrated"),
    ]
    rows = [
        [
            f"`{policy}`",
            *(paired(paper, policy, other) for other in YARDSTICKS),
            duration(paper.rows[policy].decision_time),
        ]
        for policy in sorted(names, key=lambda name: paper.gap(name, "regret").mean)
    ]
    show("Paired gaps on the suite paper", ["Policy", *YARDSTICKS, "Decision"], rows)


def main() -> None:
    newest = {suite.name: suite for suite in VERSIONS.values() if suite.name != "tiny"}
    suites = {name: Standings(References.load(suite), {}) for name, suite in newest.items()}
    show_headlines(suites)
    show_suites(suites)
    show_paper(suites["paper"])
    for policy in ("learned", "ppo"):
        lost = filter(None, (losses(suites[name], policy) for name in FOR_DISPATCHERS))
        print(f"{policy} loses in", *lost, sep="\n  ")
    for name in FOR_DISPATCHERS:
        print(f"rollout against learned in {name}: {paired(suites[name], 'rollout', 'learned')}")
    for setup in newest["operations"].setups:
        gap = suites["operations"].gap("operations", "priority", setup.name)
        print(f"operations against priority in {setup.name}: {gap.percent()}")


if __name__ == "__main__":
    main()
