"""Where the built-in models and the bundled data are."""

from pathlib import Path


def bundled_folder(name: str) -> Path:
    """Return `models` or `data`: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "bundled_files" / name
    return installed if installed.is_dir() else package.parent / name
