"""The colours of all pictures, after Okabe and Ito's set for colour-blind readers.

Where two things must be told apart, they also differ in shape, letter or hatching.
"""

PAPER, INK, ARROW = "#ffffff", "#1f2933", "#8d99a6"
WALL, LANE, POD, PLACE = "#e4e7eb", "#ffffff", "#c3ccd6", "#b4bec9"
PICK, BUFFER = "#00835c", "#cdeedd"
PUT, PUT_BUFFER = "#e39bc4", "#f6e1ec"
EMPTY, EMPTY_LINK = "#0b62c4", "#86b3e6"
LOADED, LOADED_LINK = "#d55e00", "#eeb183"
REQUESTED, REQUESTED_EDGE = "#f5d327", "#8a7200"
CHARGE = "#8fd8ff"


def by_name() -> dict[str, str]:
    return {name: colour for name, colour in globals().items() if name.isupper()}
