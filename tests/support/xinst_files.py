"""Writes small files in RAWSim-O's format, from a picture and its directed paths."""

from itertools import pairwise

ROBOT = {
    "PodTransferTime": 2,
    "MaxAcceleration": 0.8,
    "MaxDeceleration": 0.8,
    "MaxVelocity": 1.2,
    "TurnSpeed": 3,
}
# Two entrances, at (7, 0) and (7, 2), lead into one snaking queue with a shortcut.
HALL = (
    ".......qqq",
    ".PP.P_.qqq",
    "._P.PP.qqq",
    ".........S",
    "R.########",
)
QUEUE = ((7, 0), (8, 0), (9, 0), (9, 1), (8, 1), (7, 1), (7, 2), (8, 2), (9, 2), (9, 3))
RING = [(x, 0) for x in range(7)] + [(6, 1), (6, 2)] + [(x, 3) for x in range(6, -1, -1)]
HALL_PATHS = (
    [*RING, (0, 2), (0, 1), (0, 0)],
    [(3, 0), (3, 1), (3, 2), (3, 3)],
    [(6, 0), *QUEUE, (8, 3), (7, 3), (6, 3)],
    [(6, 2), (7, 2)],
    [(9, 1), (9, 2)],
    [(1, 3), (1, 4), (0, 4), (0, 3)],
)


def edges_of(rows, paths):
    """The paths, and both ways between each storage cell and the lanes and storage beside it."""
    cells = {(x, y): symbol for y, row in enumerate(rows) for x, symbol in enumerate(row)}
    edges = {edge for path in paths for edge in pairwise(path)}
    for (x, y), symbol in cells.items():
        for other in ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)):
            if symbol in "P_" and cells.get(other, "#") in ".P_":
                edges |= {((x, y), other), (other, (x, y))}
    return edges


def xinst(rows=HALL, paths=HALL_PATHS, sides=(1, 1), old_queues=False, pod_radius=None, **robot):
    """A q waits for the pick station."""
    cells = {(x, y): s for y, row in enumerate(rows) for x, s in enumerate(row) if s != "#"}
    ids = {cell: 100 + index for index, cell in enumerate(cells)}
    leads_to = dict.fromkeys(cells, "")
    for source, target in sorted(edges_of(rows, paths)):
        leads_to[source] += f"<Waypoint>{ids[target]}</Waypoint>"
    parts = dict.fromkeys(("Pods", "OutputStations", "InputStations", "Waypoints"), "")
    tag, waiting = "Queue" if old_queues else "Queues", [c for c in cells if cells[c] == "q"]
    radius = f' Radius="{pod_radius}"' if pod_radius else ""
    for (x, y), symbol in cells.items():
        own = ids[x, y]
        at = f'X="{(x + 0.5) * sides[0]}" Y="{(len(rows) - y - 0.5) * sides[1]}" Tier="0"'
        if symbol == "P":
            parts["Pods"] += f'<Pod ID="{own}" {at} Capacity="300"{radius}/>'
        elif symbol == "R":
            parts["InputStations"] += f'<InputStation ID="{own}" ItemBundleTransferTime="6"/>'
        elif symbol == "S":
            lead = "" if old_queues else f"{own}/"
            members = "".join(f"<{tag}>{lead}{ids[cell]}</{tag}>" for cell in [(x, y), *waiting])
            parts["OutputStations"] += (
                f'<OutputStation ID="{own}" Capacity="7" ItemTransferTime="9" ItemPickTime="4">'
                f"<{tag}>{members}</{tag}></OutputStation>"
            )
        holds = {"S": "OutputStation", "R": "InputStation", "P": "Pod"}
        roles = " ".join(f'{name}="{own if s == symbol else -1}"' for s, name in holds.items())
        parts["Waypoints"] += (
            f'<Waypoint ID="{own}" {at} {roles} PodStorageLocation="{str(symbol in "P_").lower()}">'
            f"<Paths>{leads_to[x, y]}</Paths></Waypoint>\n"
        )
    physics = " ".join(f'{name}="{value}"' for name, value in (ROBOT | robot).items())
    body = "".join(f"<{name}>{content}</{name}>\n" for name, content in parts.items())
    return (
        f'<?xml version="1.0" encoding="utf-8"?>\n<Instance><Bots><Bot ID="0" {physics}/></Bots>\n'
        f'<Tiers><Tier ID="0"/></Tiers>\n{body}</Instance>'
    )
