"""The hot loops. They know arrays and numbers only."""

from importlib.util import find_spec

if find_spec(f"{__name__}.simd.vector") is None:
    raise ImportError(
        f"The kernels in {__path__[0]} are not compiled. Python has found qrskit's source folder: "
        "run from another folder, or install this one with 'pip install -e .'."
    )
