from .bisections import bisection as bisection
from .contours import pseudospectrum as pseudospectrum
from .experiments import experiment as experiment
from .filters import filter_function as filter_function
from .histograms import histogram as histogram
from .observables import expectations as expectations
from .searches import search as search
from .studies import study as study
