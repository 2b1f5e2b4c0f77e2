from .lattices import lattice as lattice
from .lindblad.clock import circuit_lindbladian as circuit_lindbladian
from .lindblad.doubled import substitute_operator as substitute_operator
from .lindblad.open_systems import damping as damping
from .lindblad.open_systems import dephasing as dephasing
from .lindblad.open_systems import depolarizing as depolarizing
from .lindblad.open_systems import heisenberg_with_decay as heisenberg_with_decay
from .lindblad.open_systems import xxz_with_decay as xxz_with_decay
