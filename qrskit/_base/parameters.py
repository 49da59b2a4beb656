"""A stage's parameters, each declared once: its name, type, default and legal values."""

import dataclasses
import inspect
from typing import Any, ClassVar, Literal, TypeVar, dataclass_transform

from sklearn.base import BaseEstimator

from qrskit._core.checks import Legal
from qrskit._core.public import Public

_Value = TypeVar("_Value")


def parameter(*, default: _Value, legal: Legal, kw_only: Any = dataclasses.MISSING) -> _Value:
    """Declare a parameter. A pickle from before it existed reads the default."""
    return dataclasses.field(default=default, metadata={"legal": legal}, kw_only=kw_only)


def learned(*, legal: Legal, init: Literal[False] = False) -> Any:
    """Declare what ``fit`` may set, and a pipeline file may therefore hold."""
    return dataclasses.field(init=init, metadata={"legal": legal})


@dataclass_transform(eq_default=False, field_specifiers=(parameter, learned))
class Parametrized(BaseEstimator, metaclass=Public):
    """An estimator that gets, from its declarations, a constructor that only stores them."""

    _legal: ClassVar[dict[str, Legal]] = {}
    _learned: ClassVar[dict[str, Legal]] = {}

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        tables = [vars(base).get("_legal", {}) for base in reversed(cls.__mro__)]
        cls._legal = {name: legal for table in tables for name, legal in table.items()}
        if not cls.__module__.startswith("qrskit."):
            return
        if any(isinstance(value, dataclasses.Field) for value in vars(cls).values()):
            fields = dataclasses.fields(dataclasses.dataclass(cls, eq=False, repr=False))  # type: ignore[call-overload]
            cls._legal |= {field.name: field.metadata["legal"] for field in fields if field.init}
            cls._learned = {f.name: f.metadata["legal"] for f in fields if not f.init}
            signature = inspect.signature(cls.__init__)
            last = sorted(signature.parameters.values(), key=lambda p: p.name in ("fs", "n_jobs"))
            cls.__init__.__signature__ = signature.replace(parameters=last)  # type: ignore[attr-defined]

    def _check_parameters(self) -> None:
        for name, legal in self._legal.items():
            legal.check(name, getattr(self, name))
