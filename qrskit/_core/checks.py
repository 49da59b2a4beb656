"""Legal values of arguments, and errors that name the argument, the value and the remedy."""

import math
import reprlib
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

LOWEST_RATE = 50.0
HIGHEST_RATE = 20_000.0

_INTEGERS = (int, np.integer)
_REALS = (float, int, np.floating, np.integer)


class Legal(Protocol):
    """A set of legal values, which ``str`` describes."""

    def check(self, name: str, value: Any) -> None:
        """Raise if ``value``, given for the argument ``name``, is not in the set."""


def _complaint(name: str, legal: object, value: Any) -> str:
    return f"{name} must be {legal}, got {reprlib.repr(value)}."


@dataclass(frozen=True)
class Number:
    """A finite number from ``low`` to ``high``; ``above`` leaves ``low`` itself out."""

    low: float = -math.inf
    high: float = math.inf
    unit: str = ""
    above: bool = False
    whole: bool = False
    optional: bool = False

    def check(self, name: str, value: Any) -> None:
        if value is None and self.optional:
            return
        if type(value) is float and self.low < value < self.high and not self.whole:
            return
        if not isinstance(value, _INTEGERS if self.whole else _REALS) or isinstance(value, bool):
            raise TypeError(_complaint(name, self, value))
        inside = self.low <= value <= self.high and not (self.above and value == self.low)
        if not (inside and math.isfinite(value)):
            raise ValueError(_complaint(name, self, value))

    def __str__(self) -> str:
        bounds = []
        if self.low > -math.inf:
            bounds.append(f"{'>' if self.above else '>='} {self.low:g}")
        if self.high < math.inf:
            bounds.append(f"<= {self.high:g}")
        words = ["an integer" if self.whole else "a finite number", " and ".join(bounds)]
        words += [f"(in {self.unit})" if self.unit else "", "or None" if self.optional else ""]
        return " ".join(filter(None, words))


class OneOf:
    """One of a few strings, numbers or flags."""

    def __init__(self, *options: object) -> None:
        self.options = options

    def check(self, name: str, value: Any) -> None:
        if not ((value is None or np.isscalar(value)) and value in self.options):
            raise ValueError(_complaint(name, self, value))

    def __str__(self) -> str:
        return "one of " + ", ".join(map(repr, self.options))


@dataclass(frozen=True)
class Finite:
    """An array of finite floats, with one of some ``sizes`` if they are given."""

    sizes: tuple[int, ...] = ()

    def check(self, name: str, value: Any) -> None:
        floats = isinstance(value, np.ndarray) and value.dtype.kind == "f"
        if not (floats and np.isfinite(value).all() and value.size in (self.sizes or [value.size])):
            count = f"{self.sizes[0]:,} " if self.sizes else ""
            raise ValueError(_complaint(name, f"an array of {count}finite floats", value))


class _Seed:
    """What scikit-learn's convention allows as ``random_state``."""

    def check(self, name: str, value: Any) -> None:
        if not isinstance(value, np.random.RandomState | np.random.Generator):
            Number(0, whole=True, optional=True).check(name, value)


def as_generator(random_state: Any) -> np.random.Generator:
    """A generator from a `SEED`. A RandomState moves on, as it does in scikit-learn."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31 - 1, size=4)
    return np.random.default_rng(random_state)


SEED = _Seed()
FLAG = OneOf(True, False)
FRACTION = Number(0, 1)
POSITIVE = Number(0, above=True)
HERTZ = Number(0, unit="hertz", above=True)


def seconds(low: float, high: float) -> Number:
    """A duration from ``low`` to ``high`` seconds."""
    return Number(low, high, unit="seconds")


def design_rate(fs: float, time_scale: float, name: str = "fs") -> float:
    """The rate that filters and windows are designed for, if it is one that stages support."""
    rate = fs * time_scale
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        given = f"{name}={fs:g}" + ("" if time_scale == 1 else f" times time_scale={time_scale:g}")
        raise ValueError(
            f"{given} is outside the supported range of {LOWEST_RATE:g} to {HIGHEST_RATE:g} Hz "
            f"(50 Hz to 20 kHz). Check that {name} is in hertz."
        )
    return rate


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A view of ``array`` that cannot be written to."""
    view = array.view()
    view.setflags(write=False)
    return view


def can_change(array: Any) -> bool:
    """Whether somebody can still write to ``array``, or to the memory that it is a view of."""
    if isinstance(array, np.ndarray):
        return array.flags.writeable or (array.base is not None and can_change(array.base))
    try:
        return not memoryview(array).readonly
    except TypeError:
        return True


def real_array(name: str, values: ArrayLike) -> NDArray[Any]:
    """``values`` as an array of real numbers, without a copy where it already is one."""
    if isinstance(values, np.ma.MaskedArray) and values.dtype.kind in "iuf":
        values = np.ma.filled(values.astype(np.float64), np.nan)
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O" and array.ndim:
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(_complaint(name, "a sequence of real numbers", values)) from error
    if array.dtype.kind not in "iuf":
        raise TypeError(
            f"{name} must hold real numbers, got {reprlib.repr(values)} of dtype {array.dtype}. "
            "Convert it to integers or floats."
        )
    return array


def real_vector(name: str, values: ArrayLike) -> NDArray[Any]:
    """``values`` as a 1-D array of real numbers."""
    array = real_array(name, values)
    if array.ndim == 2 and 1 in array.shape:
        array = array[:, 0] if array.shape[1] == 1 else array[0]
    if array.ndim != 1:
        raise ValueError(
            f"{name} must be 1-D, got shape {array.shape}. "
            f"Pass one column at a time, such as {name}[:, 0]."
        )
    return array
