"""The calibration of one field and band: frames in, frames out.

`solve` names the images, chooses the ensemble and codes it as integers; `iteration` then repeats
the three half-steps, each of which is one `arx` step, on the parameters in `model`.
"""
