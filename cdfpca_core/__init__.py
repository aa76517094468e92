"""Tell structural damage from weather. The names exported here are the public API."""

from cdfpca_core.api import example, fit, monitor, read
from cdfpca_core.errors import InputError
from cdfpca_core.version import __version__

__all__ = ["InputError", "__version__", "example", "fit", "monitor", "read"]
