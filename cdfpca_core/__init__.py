"""Tell structural damage from weather. The names exported here are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cdfpca_core.errors import InputError
from cdfpca_core.version import __version__

if TYPE_CHECKING:
    from cdfpca_core.api import example, fit, monitor, read

__all__ = ["InputError", "__version__", "example", "fit", "monitor", "read"]


def __getattr__(name: str) -> Any:
    # The numerical libraries take seconds to load, which "cdfpca app" must not wait for.
    if name in __all__:
        return getattr(import_module("cdfpca_core.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
