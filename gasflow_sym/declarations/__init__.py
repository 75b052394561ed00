"""Reading methodology files and resolving them into equation graphs. Imports neither SymPy nor Numba."""
