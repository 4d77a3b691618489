"""Floors and instances as the pictures that a notebook shows."""

import io

from PIL import Image, ImageDraw

from rmfs_gym.pictures.frames import Painter
from rmfs_gym.pictures.story import counted, describe
from rmfs_gym.schedule.snapshot import Snapshot
from rmfs_gym.warehouse.floors.floor import Floor
from rmfs_gym.warehouse.instance import Instance


def png_of(thing: object) -> bytes:
    assert isinstance(thing, Floor | Instance)
    return floor_png(thing) if isinstance(thing, Floor) else instance_png(thing)


def floor_png(floor: Floor) -> bytes:
    pods, stations = len(floor.pod_cells), len(floor.station_lanes)
    counts = f"{counted(pods, 'pod')}, {counted(stations, 'station')}"
    title = f"{floor.width} by {floor.height} cells, {counts}"
    return _png(Painter(floor, one_way=True, with_episode=False).blank(title))


def instance_png(instance: Instance) -> bytes:
    """Its floor, with the robots where they start."""
    floor, constants = instance.floor, instance.constants
    size = (constants.robot_size or 0) / constants.cell_size
    painter = Painter(floor, one_way=True, with_episode=False, robot_size=size)
    sizes = describe(len(instance.orders), len(floor.station_lanes), len(instance.robot_pods))
    image = painter.blank(f"{sizes} (dots), {counted(len(floor.pod_cells), 'pod')}")
    cells = [floor.xy(floor.pod_cells[pod]) for pod in instance.robot_pods]
    start = Snapshot(0, 0, [(x, y, -1) for x, y in cells], [], 0, 0)
    painter.draw_robots(ImageDraw.Draw(image), start)
    return _png(image)


def _png(image: Image.Image) -> bytes:
    content = io.BytesIO()
    image.save(content, "PNG")
    return content.getvalue()
