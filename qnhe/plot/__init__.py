"""Pictures of results. Each function takes a result and returns a Matplotlib figure."""

from lazy_loader import attach_stub as _attach_stub

__getattr__, __dir__, __all__ = _attach_stub(__name__, __file__)
