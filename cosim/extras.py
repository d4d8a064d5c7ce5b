"""Optional dependencies, and how to get them."""

from importlib import import_module
from types import ModuleType

from cosim.errors import InputError


def require(module: str, extra: str) -> ModuleType:
    """Import ``module``, or say how to install the ``extra`` that brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs cosim's '{extra}' extra ({error}). "
            f'In cosim\'s source folder, run: pip install ".[{extra}]"'
        ) from None
