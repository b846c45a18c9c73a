"""The library of operators and boundary conditions. ``geopy`` itself exports their names."""
