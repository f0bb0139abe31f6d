"""The numerical side of Section 4 of the paper: frames in, frames out."""
