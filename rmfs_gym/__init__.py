"""A Gymnasium environment for robotic mobile fulfillment systems.

Importing the package registers its ids. `__init__.pyi` lists the public names.
"""

import lazy_loader

from rmfs_gym.checkout import find_unlinked_folders
from rmfs_gym.moved import keep_old_paths
from rmfs_gym.pictures.display import show_in_notebooks
from rmfs_gym.registration import register_ids

__version__ = "0.3.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

find_unlinked_folders()
keep_old_paths()
register_ids()
show_in_notebooks()
