"""Sums over tensor-product B-splines, one direction at a time. Maps, fields and integrals all use them.

``sums`` has the functions to call. For each kind of sum, ``writer`` writes a program once, in the form that
``programs`` explains, and the kernel in ``geopy._kernels.contraction`` runs it on all elements.
"""
