"""Forms, the assembler, and the library of operators. ``geopy`` itself exports their names."""
