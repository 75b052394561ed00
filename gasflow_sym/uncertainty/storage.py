"""A total as versioned JSON. Every format that was ever written must stay readable here."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from gasflow_sym.errors import GasflowError
from gasflow_sym.uncertainty.effects import Channel, Effect, Effects, Origin, refuse_impossible

KIND = "gasflow-sym total"
FORMAT = 1
MAX_BYTES = 100_000_000
MAX_EFFECTS = 5000

_Count = Annotated[int, Meta(ge=0)]
_Channel = tuple[str, str, int]


class _Heading(msgspec.Struct):
    kind: str
    format: int


class _Effect(msgspec.Struct, forbid_unknown_fields=True):
    name: str
    channel: _Channel
    parts: dict[str, float]
    sensitivity: float | None  # null if infinite
    stated: float | None
    unit: str
    dof: Annotated[float, Meta(gt=0)] | None  # null if infinite


class _Total(_Heading, forbid_unknown_fields=True):
    value: float
    unit: str
    rows: _Count
    rows_left_out: _Count
    rows_flagged: _Count
    hours: float | None
    flags: tuple[str, ...]
    unstated: tuple[str, ...]
    overrides: tuple[tuple[str, float], ...]
    effects: Annotated[list[_Effect], Meta(max_length=MAX_EFFECTS)]
    correlations: Annotated[
        list[tuple[_Channel, _Channel, Annotated[float, Meta(ge=-1, le=1)]]], Meta(max_length=MAX_EFFECTS)
    ]


_PLAIN = [name for name in _Total.__struct_fields__ if name not in ("kind", "format", "effects", "correlations")]


def encode(fields: Mapping[str, Any]) -> str:
    effects: Effects = fields["effects"]
    if not math.isfinite(fields["value"] + effects.variance()):
        raise GasflowError("This total's value or uncertainty is not finite, so it cannot be saved.")
    stored = _Total(
        kind=KIND,
        format=FORMAT,
        effects=[
            _Effect(name, channel, dict(effect.parts), effect.sensitivity, effect.stated, effect.unit, effect.dof)
            for (name, channel), effect in effects.of.items()
        ],
        correlations=[(*pair, correlation) for pair, correlation in effects.links.items()],
        **{name: fields[name] for name in _PLAIN},
    )
    return msgspec.json.encode(stored, enc_hook=float).decode()


def decode(text: str | bytes) -> dict[str, Any]:
    if not isinstance(text, str | bytes) or len(text) > MAX_BYTES:
        raise GasflowError(f"A saved total is JSON text, up to the limit of {MAX_BYTES:,} bytes.")
    try:
        if isinstance(text, bytes):
            text = text.decode("utf-16" if text[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8")
        text = text.removeprefix("\ufeff")
        heading = msgspec.json.decode(text, type=_Heading)
        if heading.kind == KIND and heading.format > FORMAT:
            raise GasflowError(
                f"This total has format {heading.format}; this release reads {FORMAT}. Upgrade gasflow-sym."
            )
        stored = msgspec.json.decode(text, type=_Total)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise GasflowError(f"This is not a total saved by Total.to_json(): {error}.") from None
    effects = {
        Origin(each.name, Channel(*each.channel)): Effect(
            each.parts,
            math.inf if each.sensitivity is None else each.sensitivity,
            each.stated,
            each.unit,
            each.dof or math.inf,
        )
        for each in stored.effects
    }
    if (stored.kind, stored.format) != (KIND, FORMAT) or len(effects) < len(stored.effects):
        raise GasflowError("This is not a total saved by Total.to_json(): its kind, format or effects were changed.")
    links = {(Channel(*min(a, b)), Channel(*max(a, b))): correlation for a, b, correlation in stored.correlations}
    refuse_impossible(links)
    return {name: getattr(stored, name) for name in _PLAIN} | {"effects": Effects(effects, links)}
