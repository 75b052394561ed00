"""Emission equations declared once: exact sensitivities, fast kernels and documentation."""

from gasflow_sym.errors import GasflowError

__version__ = "0.1.0"
__all__ = ["GasflowError"]
