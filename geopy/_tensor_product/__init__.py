"""Sums over tensor-product B-splines, one direction at a time. Maps, fields and integrals all use them."""
