"""Non-Hermitian eigenproblems on quantum circuits, with honest error bars."""

from lazy_loader import attach_stub as _attach_stub

__version__ = "0.1.0"

# The public names are listed in __init__.pyi, and each is imported on first use.
__getattr__, __dir__, __all__ = _attach_stub(__name__, __file__)
