"""Which detections are the same star: frames in, frames out.

`placing` lays a field's images on one plane, by their sky positions (`pointings`) or else by their
`patterns`. `stars` finds where the sources heap up, and `doubts` sets aside what is not clear.
"""

from pytics_sql._sky.grid import cross_match
from pytics_sql._sky.matching import Match, match
from pytics_sql._sky.positions import Position, middle, parse_position, separation

__all__ = ["Match", "Position", "cross_match", "match", "middle", "parse_position", "separation"]
