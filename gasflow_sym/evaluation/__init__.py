"""Running the kernels on users' arrays."""
