"""Intercalibrate multi-telescope lightcurves with comparison stars (Vieliute et al. 2025).

The names in `__all__` are the public interface. Each loads its libraries on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pytics_sql._base.errors import PyticsError, PyticsWarning
from pytics_sql._base.version import __version__

if TYPE_CHECKING:
    from pytics_sql import charts
    from pytics_sql._api.alignment import Alignment, align
    from pytics_sql._api.result import Result, calibrate
    from pytics_sql._api.warehouse import Warehouse
    from pytics_sql._colour.regression import LineFit, fit_line
    from pytics_sql._reading import read
    from pytics_sql._solver.groups import arx

__all__ = [
    "Alignment",
    "LineFit",
    "PyticsError",
    "PyticsWarning",
    "Result",
    "Warehouse",
    "__version__",
    "align",
    "arx",
    "calibrate",
    "charts",
    "fit_line",
    "read",
]

_HOMES = {
    "Alignment": "_api.alignment",
    "LineFit": "_colour.regression",
    "Result": "_api.result",
    "Warehouse": "_api.warehouse",
    "align": "_api.alignment",
    "arx": "_solver.groups",
    "calibrate": "_api.result",
    "fit_line": "_colour.regression",
    "read": "_reading",
}


def __getattr__(name: str) -> Any:
    if name == "charts":
        return import_module(f"{__name__}.charts")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
