"""The public names. Each loads on first use, since the trained policies do without torch."""

from .network.buffer import RowBuffer as RowBuffer
from .network.policy import RowScoringPolicy as RowScoringPolicy
from .shaping import ShapedReward as ShapedReward
