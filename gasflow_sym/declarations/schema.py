"""The keys of a methodology file, as documented in docs/methodology-files.md."""

import re
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

import msgspec
from msgspec import Meta, field

from gasflow_sym.errors import GasflowError, unknown_name

FORMAT = 1

When: TypeAlias = dict[str, str | list[str]]
Text: TypeAlias = Annotated[str, Meta(max_length=4000)]
Label: TypeAlias = Annotated[str, Meta(max_length=200)]
_T = TypeVar("_T")


class Table(msgspec.Struct, forbid_unknown_fields=True, frozen=True, kw_only=True):
    """A TOML table in which a misspelt key is an error."""


class DocumentEntry(Table, frozen=True, kw_only=True):
    reference: Text = ""
    name: Text = ""


class ChoiceEntry(Table, frozen=True, kw_only=True):
    values: list[Label] | Label
    default: Label | None = None
    description: Text = ""
    when: When = {}
    index: Label | None = None


class SymbolEntry(Table, frozen=True, kw_only=True):
    unit: Label
    description: Text = ""
    paragraph: Label = ""
    source: Label = ""
    indices: dict[str, str] = field(default={}, name="for")
    by: str | None = None
    # Numbers stay untyped here: they are kept as written, and may be tables keyed by index or choice.
    value: Any = None
    default: Any = None
    uncertainty: Any = None
    exact: bool = False
    min: Any = None
    max: Any = None
    above: Any = None
    below: Any = None
    range_on_input_only: bool = False
    plausible: tuple[Any, Any] | None = None
    example: Any = None
    conditions: Literal["normal", "actual"] | None = None
    state: bool = False
    optional: bool | When = False
    may_be_missing: bool = False
    omit_if_absent: bool = False
    molar_mass_of: Label | None = None
    referred: list[Label] | None = None


class CaseEntry(Table, frozen=True, kw_only=True):
    condition: str = field(name="if")
    then: str


class EquationEntry(Table, frozen=True, kw_only=True):
    number: Label | int = ""
    formula: str | None = None
    symbol: str | None = None
    cases: Annotated[list[CaseEntry], Meta(max_length=30)] = []
    otherwise: str | None = None
    description: Text = ""
    paragraph: Label | int = ""
    source: Label = ""
    indices: dict[str, str] = field(default={}, name="for")
    when: When = {}
    if_given: str | list[str] = []


class CheckEntry(Table, frozen=True, kw_only=True):
    flag: Label
    condition: str = field(name="if")
    impossible: bool = False
    paragraph: Label | int = ""
    when: When = {}
    on: str | None = None


class ReadingEntry(Table, frozen=True, kw_only=True):
    """A place where the document is wrong or unclear, and what is done about it."""

    title: Text
    printed: Text
    used: Text
    why: Text
    effect: Text = ""
    equations: list[Label] = []


class WarningEntry(Table, frozen=True, kw_only=True):
    text: Text
    when: When = {}


class TiersEntry(Table, frozen=True, kw_only=True):
    limits: dict[str, Annotated[float, Meta(gt=0)]]
    when: When = {}


class TotalEntry(Table, frozen=True, kw_only=True):
    symbol: Label = ""
    description: Text = ""
    equation: Label = ""


class FileEntry(Table, frozen=True, kw_only=True):
    id: Annotated[str, Meta(pattern=r"^[\w][\w.+ -]{0,79}\Z")]
    title: Text
    result: str | dict[str, str]
    format: int = FORMAT
    description: Text = ""
    document: DocumentEntry = DocumentEntry()
    total: TotalEntry = TotalEntry()
    sets: dict[str, list[str]] = {}
    flags: dict[str, Text] = {}
    # These are converted entry by entry, so that a message can name the entry.
    choices: dict[str, Any] = {}
    symbols: dict[str, Any] = {}
    equations: list[Any] = []
    checks: list[Any] = []
    readings: dict[str, Any] = {}
    warnings: dict[str, Any] = {}
    tiers: list[Any] = []
    precompiled: list[dict[str, Any]] = []
    # These belong to later stages, which check them.
    identities: dict[str, Any] = {}
    audit: dict[str, Any] = {}
    monitoring: dict[str, Any] = {}
    reconciliation: dict[str, Any] = {}


def convert(content: Any, kind: type[_T], place: str) -> _T:
    """Check a table against its schema. The error names the place and, for a misspelt key, the valid ones."""
    try:
        return msgspec.convert(content, kind)
    except msgspec.ValidationError as error:
        problem = str(error)
    if (unknown := re.fullmatch(r"Object contains unknown field `(.*)`", problem, re.DOTALL)) is not None:
        keys = [entry.encode_name for entry in msgspec.structs.fields(kind)]  # type: ignore[arg-type]
        raise unknown_name("key", unknown[1], keys, place)
    problem = problem.replace("Object missing required field", "add the key").replace("Object contains", "it has an")
    problem = problem.replace(" | null`", "`").replace(" | ", "` or `")
    problem = problem.replace("`object`", "a table").replace("`str`", "text in quotes").replace("`$.", "`")
    raise GasflowError(f"{place}: {problem[0].lower()}{problem[1:]}.")
