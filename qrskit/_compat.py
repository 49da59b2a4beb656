"""The only place that knows what earlier releases stored."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Modules that pickles of 0.1.0 name, and where their names are now.
_MOVED = {
    "_stages": "_base",
    "_stages.stream": "_base.stream",
    "_stages.history": "_base.history",
    "_shapes": "localizers",
    "_shapes.tangents": "localizers._tangents",
    "_kernels.engine": "_kernels.blocks.engine",
    "_kernels.gate": "_kernels.blocks.gate",
    "_kernels.slope": "_kernels.windows.slope",
    "_kernels.snippets": "_kernels.windows.snippets",
    "_kernels.rules": "_kernels.decisions",
    **{
        f"_kernels.rules.{name}": f"_kernels.decisions.{name}"
        for name in ("adaptive", "base", "hops", "maxima", "pairs", "peaks", "saadi", "slopes")
    },
}


class OldModules:
    """Imports a stand-in for each module that is gone."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        moved = name.startswith("qrskit.") and name[7:] in _MOVED
        return ModuleSpec(name, self, is_package=True) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = import_module(f"qrskit.{_MOVED[module.__name__[7:]]}")
        vars(module)["__getattr__"] = lambda name: getattr(home, name)


sys.meta_path.append(OldModules())
