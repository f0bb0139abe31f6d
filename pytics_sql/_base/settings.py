"""The choices that decide a calibration."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from numbers import Integral, Real
from typing import Any, Literal, Self, get_args

from pytics_sql._base.errors import PyticsError

Noise = Literal["paper", "pooled", "adaptive"]
Ids = str | int | Iterable[str | int]


def as_ids(ids: Ids | None) -> tuple[str, ...]:
    """One id or several, as distinct text in a fixed order.

    >>> as_ids([19, "AGN", "19"])
    ('19', 'AGN')
    """
    if ids is None:
        return ()
    many = ids if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids]
    return tuple(sorted({str(name).strip() for name in many} - {""}))


def one_model(model: Noise | None, noise: Noise | None) -> Noise | None:
    """The model, under either of its names."""
    if model and noise and model != noise:
        raise PyticsError(f"--model is {model!r} and --noise, its older name, {noise!r}. Give one.")
    return noise if model is None else model


@dataclass(frozen=True)
class Settings:
    """How one field and band is solved. The defaults are the paper's."""

    stars: int | Literal["all"] = 100
    min_coverage: float = 0.5
    exclude: tuple[str, ...] = ()
    noise: Noise = "paper"
    tolerance: float = 1e-5
    max_rounds: int = 500

    def __post_init__(self) -> None:
        stars, coverage, rounds = self.stars, self.min_coverage, self.max_rounds
        self._require("stars", stars == "all" or _whole(stars, 2), "2 or more, or 'all'")
        self._require("min_coverage", _between(coverage, 0, 1), "from 0 to 1")
        self._require("noise", self.noise in get_args(Noise), "'paper', 'pooled' or 'adaptive'")
        self._require("tolerance", _between(self.tolerance, 1e-12, 1), "from 1e-12 to 1")
        self._require("max_rounds", _whole(rounds, 1), "1 or more")

    def _require(self, name: str, holds: bool, allowed: str) -> None:
        if not holds:
            raise PyticsError(f"{name} must be {allowed}, not {getattr(self, name)!r}.")

    def updated(self, **changes: Any) -> Self:
        """These settings with every change that is not None."""
        given = {name: value for name, value in changes.items() if value is not None}
        given["exclude"] = as_ids(given.get("exclude", self.exclude))
        return replace(self, **given)

    @property
    def changes(self) -> dict[str, Any]:
        """The settings that are not the defaults."""
        return {name: v for name, v in asdict(self).items() if v != getattr(Settings, name)}

    def to_json(self) -> str:
        return json.dumps(asdict(self), default=lambda number: number.item())

    @classmethod
    def from_json(cls, text: str | None) -> Self:
        return cls().updated(**json.loads(text or "{}"))


def _whole(value: object, least: int) -> bool:
    return isinstance(value, Integral) and int(value) >= least


def _between(value: object, least: float, most: float) -> bool:
    return isinstance(value, Real) and least <= float(value) <= most
