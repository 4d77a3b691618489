"""An env's two render modes: an array of pixels, and a window."""

import os
from typing import Any

import numpy as np

from rmfs_gym.errors import import_extra
from rmfs_gym.pictures.frames import Painter
from rmfs_gym.schedule.snapshot import Snapshot
from rmfs_gym.warehouse.floors.floor import Floor


class Screen:
    def __init__(self, frames_per_second: Any) -> None:
        self._frames_per_second = frames_per_second
        self._painter: Painter | None = None
        self._pygame: Any = None
        self._is_dismissed = False

    def draw(
        self,
        floor: Floor,
        one_way: bool,
        snapshot: Snapshot,
        title: str = "",
        robot_size: float = 0.0,
    ) -> np.ndarray:
        painter = self._painter
        if painter is None or (painter.floor, painter.robot_size) != (floor, robot_size):
            painter = self._painter = Painter(floor, one_way, robot_size=robot_size)
        return np.array(painter.paint(snapshot, title))

    def show(self, frame: np.ndarray) -> None:
        """Once the user closes the window, the episode goes on without it."""
        if self._is_dismissed:
            return
        if self._pygame is None:
            os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
            self._pygame = import_extra("pygame", "human")
            self._pygame.display.init()
            self._pygame.display.set_caption("rmfs-gym")
            self._clock = self._pygame.time.Clock()
        pygame, size = self._pygame, frame.shape[1::-1]
        window = pygame.display.get_surface()
        if window is None or window.get_size() != size:
            window = pygame.display.set_mode(size)
        window.blit(pygame.surfarray.make_surface(frame.swapaxes(0, 1)), (0, 0))
        pygame.display.flip()
        self._clock.tick(self._frames_per_second)
        if any(event.type == pygame.QUIT for event in pygame.event.get()):
            self._is_dismissed = True
            self.close()

    def close(self) -> None:
        if self._pygame is not None:
            self._pygame.display.quit()
        self._pygame = None
