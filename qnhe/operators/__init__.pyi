from .clock import circuit_lindbladian as circuit_lindbladian
from .doubled import substitute_operator as substitute_operator
from .open_systems import damping as damping
from .open_systems import dephasing as dephasing
from .open_systems import depolarizing as depolarizing
from .open_systems import heisenberg_with_decay as heisenberg_with_decay
from .open_systems import xxz_with_decay as xxz_with_decay
