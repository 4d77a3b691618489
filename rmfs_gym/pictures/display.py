"""Makes notebooks show floors and instances as pictures."""

from rmfs_gym.warehouse.floors.pictured import Pictured


def show_in_notebooks() -> None:
    Pictured.draw = _png_of


def _png_of(thing: Pictured) -> bytes:
    # Matplotlib and Pillow are slow to import, and most programs never draw.
    from rmfs_gym.pictures.notebook import png_of

    return png_of(thing)
