"""The physics and service times of an .xinst file, as our constants."""

from collections.abc import Iterator
from statistics import mean
from xml.etree.ElementTree import Element

from rmfs_gym.errors import InputError
from rmfs_gym.readers.floors.xml_file import number

PICK_STATIONS, REPLENISH_STATIONS = "OutputStations/OutputStation", "InputStations/InputStation"
ATTRIBUTES = {
    "Bots/Bot": (
        "MaxVelocity",
        "MaxAcceleration",
        "MaxDeceleration",
        "TurnSpeed",
        "PodTransferTime",
    ),
    PICK_STATIONS: ("Capacity", "ItemTransferTime", "ItemPickTime"),
    REPLENISH_STATIONS: ("ItemBundleTransferTime",),
}
KEYWORDS = {
    "MaxVelocity": "speed",
    "PodTransferTime": "lift_time",
    "ItemTransferTime": "pick_time",
    "ItemBundleTransferTime": "put_time",
}


def constants_of(root: Element) -> tuple[dict[str, float], list[str]]:
    """The keywords that the file sets, and notes on what they simplify."""
    values = dict(_attributes(root))
    means = {name: mean(found) for name, found in values.items()}
    notes = []
    if varied := [name for name, found in values.items() if len(set(found)) > 1]:
        notes.append(f"took the mean where robots or stations differ: {', '.join(varied)}")
    constants = {keyword: means[name] for name, keyword in KEYWORDS.items() if name in means}
    if "TurnSpeed" in means:
        constants["turn_time"] = means["TurnSpeed"] / 4  # seconds for a full turn
    if "Capacity" in means:
        constants["order_capacity"] = round(means["Capacity"])
    if "pick_time" in constants:
        pick_time = constants["unit_time"] = constants["pick_time"]
        constants["pack_time"] = max(pick_time - (means.get("ItemPickTime") or pick_time), 0)
    rates = [means[name] for name in ("MaxAcceleration", "MaxDeceleration") if name in means]
    if min(rates, default=1) <= 0:
        raise InputError("MaxAcceleration and MaxDeceleration of the robots must be above 0")
    if len(set(rates)) == 2:
        # The harmonic mean gives every run from rest to rest the same time as the two rates do.
        rates = [2 / (1 / rates[0] + 1 / rates[1])]
        notes.append(f"robots accelerate and brake alike, at {rates[0]:.3g} m/s^2")
    if rates:
        constants["acceleration"] = rates[0]
    return constants, notes


def size_of(root: Element) -> float | None:
    """The side of the square around the largest robot or pod, if the file gives their radii."""
    bodies = [*root.iterfind("Bots/Bot"), *root.iterfind("Pods/Pod")]
    radius = max((number(body, "Radius") for body in bodies if "Radius" in body.attrib), default=0)
    return 2 * radius if radius > 0 else None


def _attributes(root: Element) -> Iterator[tuple[str, list[float]]]:
    for path, names in ATTRIBUTES.items():
        for name in names:
            if found := [number(item, name) for item in root.iterfind(path) if name in item.attrib]:
                yield name, found
