"""To and from the `uncertainties` package, keeping correlation both ways."""

import math
import threading
import uuid
from collections.abc import Mapping
from typing import Any

import numpy as np
from uncertainties import ufloat

from gasflow_sym.arrays import is_ufloat
from gasflow_sym.declarations.methodology import Symbol
from gasflow_sym.errors import GasflowError
from gasflow_sym.uncertainty.components import Component, Periods
from gasflow_sym.uncertainty.effects import Channel, Effects, Origin, clusters, correlation_matrix, square_root
from gasflow_sym.uncertainty.sources import Source

MAX_VARIABLES = 200
_FOREIGN = Channel("ufloat", "as given")  # a variable of the user's; its label tells it from the others

# An error must be the same variable every time it crosses. Variables allow no weak references, so these only grow.
_variables: dict[tuple[Channel, str], Any] = {}
_errors: dict[int, tuple[Channel, str]] = {}
_lock = threading.Lock()


def to_ufloat(value: float, effects: Effects) -> Any:
    merged = effects.by_channel()
    result: Any = value
    for cluster in clusters([*merged, *(channel for pair in effects.links for channel in pair)], effects.links):
        root = square_root(correlation_matrix(cluster, effects.links))
        for label in dict.fromkeys(
            label for channel in cluster if channel in merged for label in merged[channel].parts
        ):
            sizes = [merged[channel].parts.get(label, 0.0) if channel in merged else 0.0 for channel in cluster]
            for channel, size in zip(cluster, (root @ sizes).tolist(), strict=True):
                variable = _variable(channel, label)
                result = result + size / variable.std_dev * (variable - variable.nominal_value)
    return result if is_ufloat(result) else value + 0 * ufloat(0, 1)


def sources_of(inputs: Mapping[str, Any], symbols: Mapping[str, Symbol]) -> list[Source]:
    """The errors that ufloats carry. Each input is one ufloat, or a flat array that holds some."""
    codes: dict[Channel, dict[str, int]] = {}
    slots: dict[tuple[str, Channel, int], tuple[Any, Any]] = {}
    for name, given in inputs.items():
        items = given if isinstance(given, np.ndarray) else [given]
        for row, item in enumerate(items):
            used: dict[Channel, int] = {}
            terms = item.error_components() if is_ufloat(item) else {}
            if len(terms) > MAX_VARIABLES or (terms and math.isfinite(item.nominal_value) and math.isnan(item.std_dev)):
                raise GasflowError(
                    f"{name}: a ufloat needs a known uncertainty, from at most {MAX_VARIABLES} variables."
                )
            for variable in filter(terms.get, terms):
                channel, label = _error(variable)
                used[channel] = slot = used.get(channel, -1) + 1
                if (name, channel, slot) not in slots:
                    slots[name, channel, slot] = np.zeros(len(items)), np.zeros(len(items), np.int64)
                sizes, periods = slots[name, channel, slot]
                sizes[row] = item.derivatives[variable] * variable.std_dev
                periods[row] = codes.setdefault(channel, {}).setdefault(label, len(codes[channel]))
    labels = {channel: list(found) for channel, found in codes.items()}
    sources = []
    for (name, channel, _), (sizes, periods) in slots.items():
        size, period = (sizes, periods) if isinstance(inputs[name], np.ndarray) else (float(sizes[0]), int(periods[0]))
        component = Component(size, time=channel.time, periods=Periods(period, labels[channel]))
        sources.append(Source(Origin(name, channel), (component,), symbols[name].unit))
    return sources


def _variable(channel: Channel, label: str) -> Any:
    with _lock:
        if (channel, label) not in _variables:
            _remember(ufloat(0, 1, tag=channel.instrument), channel, label)
        return _variables[channel, label]


def _error(variable: Any) -> tuple[Channel, str]:
    with _lock:
        if id(variable) not in _errors:
            _remember(variable, _FOREIGN, uuid.uuid4().hex[:16])
        return _errors[id(variable)]


def _remember(variable: Any, channel: Channel, label: str) -> None:
    _variables[channel, label], _errors[id(variable)] = variable, (channel, label)
