"""Prints the tables of docs/results.md from the references that ship with the package."""

from rmfs_gym.evaluation.benchmarking.references import References
from rmfs_gym.evaluation.benchmarking.standings import Standings
from rmfs_gym.evaluation.benchmarking.suites import SUITES
from rmfs_gym.evaluation.benchmarking.tracks import DISPATCH, TRACKS
from rmfs_gym.evaluation.figures import duration

YARDSTICKS = ("regret", "regret-replan", "lkh")


def show(title: str, header: list[str], rows: list[list[str]]) -> None:
    rule = ["---", *["--:"] * (len(header) - 1)]
    print(f"{title}\n", *(f"| {' | '.join(row)} |" for row in (header, rule, *rows)), "", sep="\n")


def gap_to_best(standings: Standings, policy: str) -> str:
    if policy not in standings.rows:
        return ""
    return f"{standings.gap(policy).mean:.1%}" + r"\*" * (None in standings.rows[policy].costs)


def losses(standings: Standings, policy: str, other: str) -> list[str]:
    """The scenarios in which `policy` costs more on average."""
    names = (setup.name for setup in standings.suite.setups)
    return [name for name in names if standings.gap(policy, other, name).mean > 0]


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
    print("Scenarios in which a trained policy is dearer than a rule or a solver")
    for name, standings in suites.items():
        for policy in ("ppo", "learned", "integrated", "operations"):
            for other in ("regret", "nearest", "priority", "lkh", "nearest+order_rule=nearby"):
                if not {policy, other} <= standings.rows.keys():
                    continue
                is_fair = paper.rows[other].track == DISPATCH or policy not in ("ppo", "learned")
                if is_fair and (lost := losses(standings, policy, other)):
                    print(f"{name}: {policy} to {other} in {'; '.join(lost)}")


if __name__ == "__main__":
    main()
