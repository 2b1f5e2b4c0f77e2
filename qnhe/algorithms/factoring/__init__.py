"""From a Hamiltonian to a Lindbladian, classically, by the XL method."""
