"""Old names, until keywords/resolve.py has switched to idle_time.py."""

from rmfs_gym.readers.orders.idle_time import check_idle_time as check_pace
from rmfs_gym.readers.orders.idle_time import with_closed_gaps as closed

__all__ = ["check_pace", "closed"]
