"""Emission equations declared once: exact sensitivities, fast kernels and documentation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gasflow_sym.errors import GasflowError, GasflowWarning

if TYPE_CHECKING:
    from gasflow_sym.evaluation.model import Model, model
    from gasflow_sym.evaluation.result import Result
    from gasflow_sym.evaluation.threads import set_threads
    from gasflow_sym.uncertainty.total import Total

__version__ = "0.1.0"
__all__ = ["GasflowError", "GasflowWarning", "Model", "Result", "Total", "model", "set_threads"]

# Imported on first use, so that importing the package costs nothing.
_HOMES = {
    "Model": "evaluation.model",
    "model": "evaluation.model",
    "Result": "evaluation.result",
    "set_threads": "evaluation.threads",
    "Total": "uncertainty.total",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
