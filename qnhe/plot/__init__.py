"""Pictures of results. Each function takes a result and returns a Matplotlib figure."""

from qnhe.lazy import exports as _exports

__all__, __getattr__, __dir__ = _exports(
    __name__,
    {
        "qnhe.plot.contours": ["pseudospectrum"],
        "qnhe.plot.filters": ["filter_function"],
        "qnhe.plot.experiments": ["experiment"],
        "qnhe.plot.searches": ["search"],
        "qnhe.plot.studies": ["study"],
        "qnhe.plot.bisections": ["bisection"],
        "qnhe.plot.histograms": ["histogram"],
    },
)
