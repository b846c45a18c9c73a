"""The way from a form to a matrix, a vector or a number."""
