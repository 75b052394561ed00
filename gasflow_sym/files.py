"""Reading small text files within limits, and writing files whole or not at all."""

import os
import re
import tomllib
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gasflow_sym.errors import GasflowError

MAX_TOML_BYTES = 1_000_000
MAX_TOML_NESTING = 20

# tomllib takes quadratic time over a dotted key, so an absurd one is refused before parsing.
_DEEP_KEY = re.compile(
    rf"""(?m)^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{MAX_TOML_NESTING}}}"""
)


def read_text(path: Path, max_bytes: int = MAX_TOML_BYTES) -> str:
    """Read a file that a person typed: UTF-8, or UTF-16 with a byte-order mark, with any line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise GasflowError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(data) > max_bytes:
        raise GasflowError(f"{path} is larger than the limit of {max_bytes:,} bytes. Is it the right file?")
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise GasflowError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str, path: Path, parse_float: Callable[[str], Any] = float) -> dict[str, Any]:
    """Parse TOML, refusing deep nesting."""
    too_deep = GasflowError(f"{path} nests deeper than the limit of {MAX_TOML_NESTING} levels. Flatten it.")
    if _DEEP_KEY.search(text):
        raise too_deep
    try:
        content = tomllib.loads(text, parse_float=parse_float)
    except RecursionError:
        raise too_deep from None
    except (ValueError, ArithmeticError) as error:
        hint = " Each key may be defined only once." if "overwrite" in str(error) or "twice" in str(error) else ""
        line = re.search(r"at line (\d+)", str(error))
        culprit = f" The line reads: {text.split(chr(10))[int(line[1]) - 1].strip()[:120]}" if line else ""
        raise GasflowError(f"{path} is not valid TOML: {error}.{hint}{culprit}") from None
    level: list[Any] = [content]
    for _ in range(MAX_TOML_NESTING):
        tables = [item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list)]
        level = [child for table in tables for child in table]
    if level:
        raise too_deep
    return content


def refuse_overwriting(output: Path, inputs: Iterable[Path]) -> None:
    """Raise if `output` is one of `inputs`, under whatever name or link."""
    for source in inputs:
        with suppress(OSError):
            if output.samefile(source):
                raise GasflowError(f"{output} is an input of this run and will not be overwritten. Name another file.")


@contextmanager
def replacing(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` only if the block finishes."""
    refuse_overwriting(path, inputs)
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise GasflowError(f"Cannot write {path}: it is not an ordinary file. Name a file.")
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}{target.suffix}")
    try:
        scratch.touch(exist_ok=False)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(target)
    except OSError as error:
        reason = error.strerror or error
        raise GasflowError(f"Cannot write {path}: {reason}. Check that its folder exists and is writable.") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str, inputs: Iterable[Path] = ()) -> None:
    """Write UTF-8 text whole or not at all, and never over one of `inputs`."""
    with replacing(path, inputs) as scratch:
        scratch.write_bytes(text.encode())
