"""What `rmfs-gym train` runs: the loop, its validation and files, and a module for each method."""
