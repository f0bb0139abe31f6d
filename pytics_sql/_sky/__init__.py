"""Which detections are the same star: frames in, frames out."""

from pytics_sql._sky.grid import cross_match
from pytics_sql._sky.positions import Position, middle, parse_position, separation

__all__ = ["Position", "cross_match", "middle", "parse_position", "separation"]
