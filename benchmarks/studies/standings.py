"""Prints the tables of docs/results.md from the references that ship with the package."""

from rmfs_gym.evaluation.benchmarking.references import References
from rmfs_gym.evaluation.benchmarking.standings import Standings
from rmfs_gym.evaluation.benchmarking.suites import SUITES
from rmfs_gym.evaluation.benchmarking.tracks import TRACKS
from rmfs_gym.evaluation.figures import duration

YARDSTICKS = ("regret", "regret-replan", "lkh")
RIVALS = (*YARDSTICKS, "nearest", "priority")
FOR_DISPATCHERS = ("paper", "arrivals", "traffic", "noise", "long-orders", "large")
PAIRS = (
    ("learned", "priority"),
    ("learned", "learned-v0"),
    ("rollout", "learned"),
)


def show(title: str, header: list[str], rows: list[list[str]]) -> None:
    rule = ["---", *["--:"] * (len(header) - 1)]
    print(f"{title}\n", *(f"| {' | '.join(row)} |" for row in (header, rule, *rows)), "", sep="\n")


def gap_to_best(standings: Standings, policy: str) -> str:
    if policy not in standings.rows:
        return ""
    return f"{standings.gap(policy).mean:.1%}" + r"\*" * (None in standings.rows[policy].costs)


def paired(standings: Standings, policy: str, other: str) -> str:
    if not {policy, other} <= standings.rows.keys():
        return ""
    is_partial = any(None in standings.rows[name].costs for name in (policy, other))
    return standings.gap(policy, other).percent() + r"\*" * is_partial


def losses(standings: Standings, policy: str) -> tuple[str, str]:
    """Scenario by scenario, against the rival that is cheapest there."""
    rivals = [rival for rival in RIVALS if rival in standings.rows]
    worst = {
        setup.name: max((standings.gap(policy, rival, setup.name).mean, rival) for rival in rivals)
        for setup in standings.suite.setups
    }
    lost = sum(gap > 0 for gap, _ in worst.values())
    clear = [f"{name}: {gap:.1%} to `{to}`" for name, (gap, to) in worst.items() if gap > 0.005]
    return f"{lost} of {len(worst)}", "; ".join(clear)


def main() -> None:
    suites = {name: Standings(References.load(suite), {}) for name, suite in SUITES.items()}
    paper = suites["paper"]
    for track, title in TRACKS.items():
        # `operations` has one track, in which every policy stands.
        rows = [
            [f"`{policy}`", *(gap_to_best(standings, policy) for standings in suites.values())]
            for policy in paper.ranking(track)
        ]
        show(f"Gap to the best known cost: {title}", ["Policy", *suites], rows)
    rows = [
        [
            f"`{policy}`",
            *(
                "" if policy == other else paper.gap(policy, other).percent()
                for other in YARDSTICKS
            ),
            duration(paper.rows[policy].decision_time),
        ]
        for track in TRACKS
        for policy in paper.ranking(track)
    ]
    show("Paired gaps on the suite paper", ["Policy", *YARDSTICKS, "Decision"], rows)
    rows = [
        [name, *(paired(standings, *pair) for pair in PAIRS)] for name, standings in suites.items()
    ]
    show("Paired gaps", ["Suite", *(f"`{one}` to `{other}`" for one, other in PAIRS)], rows)
    print("operations to priority:", paired(suites["operations"], "operations", "priority"), "\n")
    for policy in ("learned", "ppo"):
        rows = [[name, *losses(suites[name], policy)] for name in FOR_DISPATCHERS]
        show(f"Where {policy} loses", ["Suite", "Scenarios lost", "By more than 0.5%"], rows)


if __name__ == "__main__":
    main()
