"""Eigenvalues and gaps from a few brackets on σ_min, for backends that allow only shallow circuits.

A quadtree asks thousands of cheap questions, one after another. On a device each question is dear
and each round waits in a queue. So a survey measures σ_min itself at a few dozen points, in a few
rounds, and draws all that geometry can from each.
"""
