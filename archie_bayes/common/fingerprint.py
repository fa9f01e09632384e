"""What cached work must be keyed by, so that a new release never reuses an old one's."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path


@cache
def fingerprint() -> str:
    """Changes with our source and with the libraries that produce the numbers."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    for library in ("numpy", "pymc", "nutpie"):
        digest.update(version(library).encode())
    return digest.hexdigest()


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
