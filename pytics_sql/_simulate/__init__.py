"""Seeded simulations whose truth is known, for the demo, the tests and the benchmarks."""

from pytics_sql._simulate.campaign import (
    BLURRED_TELESCOPE,
    TARGET,
    TELESCOPES,
    Campaign,
    Scenario,
    simulate,
)

__all__ = ["BLURRED_TELESCOPE", "TARGET", "TELESCOPES", "Campaign", "Scenario", "simulate"]
