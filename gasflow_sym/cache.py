"""The user's cache. Every entry can be made again, so a damaged or unwritable cache only costs time."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from gasflow_sym.errors import GasflowError
from gasflow_sym.files import replacing


def cache_folder() -> Path:
    """`GASFLOW_CACHE` if set, else the platform's cache folder."""
    if chosen := os.environ.get("GASFLOW_CACHE"):
        return Path(chosen).absolute()
    from platformdirs import user_cache_path

    return user_cache_path("gasflow-sym")


def digest(*parts: str) -> str:
    """A short content key."""
    return hashlib.sha256("\0".join(parts).encode(errors="backslashreplace")).hexdigest()[:24]


def load(name: str) -> bytes | None:
    """Return the entry, or None if it is absent or fails its checksum."""
    try:
        checksum, _, content = (cache_folder() / name).read_bytes().partition(b"\n")
    except OSError:
        return None
    return content if checksum == _checksum(name, content) else None


def store(name: str, content: bytes) -> None:
    """Write the entry atomically, if the cache can be written."""
    path = cache_folder() / name
    with suppress(OSError, GasflowError):
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with replacing(path) as scratch:
            scratch.write_bytes(_checksum(name, content) + b"\n" + content)


def remembered(name: str, make: Callable[[], str]) -> str:
    """Return the text cached under `name`, making and storing it if need be."""
    if (content := load(name)) is not None:
        return content.decode()
    text = make()
    store(name, text.encode())
    return text


def _checksum(name: str, content: bytes) -> bytes:
    return b"# sha256 " + hashlib.sha256(name.encode() + content).hexdigest().encode()
