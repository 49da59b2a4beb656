"""Public classes that live in private modules, and that pickles name by their public path.

A pickle names a class by its ``__module__``, which would tie what users store to today's layout.
Rewriting ``__module__`` would hide the source from `inspect`, IPython and the docs instead.
"""

import copyreg
import sys
from abc import ABCMeta
from importlib import import_module
from typing import Any, NamedTuple


class Public(ABCMeta):
    """The metaclass of such a class. It derives from ABCMeta, so a subclass may be abstract."""


class _Package(NamedTuple):
    """Is unpickled as the package itself."""

    name: str

    def __reduce__(self) -> tuple[Any, ...]:
        return import_module, (self.name,)


def _reduce(cls: Public) -> Any:
    package = cls.__module__.partition("._")[0]
    is_ours = package.partition(".")[0] == "qrskit"
    for home in (package, "qrskit") if is_ours else ():
        if getattr(sys.modules[home], cls.__name__, None) is cls:
            return getattr, (_Package(home), cls.__name__)
    return cls.__qualname__  # a user's subclass, which is pickled as any class is


copyreg.pickle(Public, _reduce)
