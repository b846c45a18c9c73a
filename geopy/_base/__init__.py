"""Small tools that know nothing of splines: checks, array types, sparse rows, threads and files."""
