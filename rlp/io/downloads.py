"""Public benchmark files, which do not ship with rlp: found on disk, or downloaded and checked."""

import csv
import hashlib
import os
import warnings
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from rlp.core.errors import InputError
from rlp.core.files import bundled


class Download(NamedTuple):
    name: str
    file: str
    sha256: str
    url: str


class Unavailable(InputError):
    """A benchmark file is not on disk and cannot be downloaded."""


@cache
def registry() -> dict[str, Download]:
    with (bundled("data") / "downloads.csv").open(encoding="utf-8", newline="") as lines:
        return {row["name"]: Download(**row) for row in csv.DictReader(lines)}


def on_disk(name: str) -> Path | None:
    """Look in the folder ``RLP_DATA``, then in the user's cache."""
    entry = registry()[name]
    folders = [Path(os.environ["RLP_DATA"])] if os.environ.get("RLP_DATA") else []
    for folder in [*folders, Path(_pooch().os_cache("rlp"))]:
        for path in (folder / entry.file, folder / Path(entry.file).name):
            if path.is_file():
                return _verified(path, entry)
    return None


def fetch(name: str) -> Path:
    """From disk, or else by download."""
    if path := on_disk(name):
        return path
    entry, pooch = registry()[name], _pooch()
    advice = (
        f"Get it from {entry.url} and save it as {entry.file} in the folder that RLP_DATA names"
    )
    if os.environ.get("RLP_OFFLINE", "") not in ("", "0"):
        raise Unavailable(
            f"{name}: the file is not on this machine, and RLP_OFFLINE is set. {advice}"
        )
    target = Path(pooch.os_cache("rlp")) / entry.file
    pooch.get_logger().setLevel("WARNING")
    try:
        downloader = pooch.HTTPDownloader(timeout=15)
        pooch.retrieve(entry.url, entry.sha256, target.name, target.parent, downloader=downloader)
    except ValueError as error:
        raise Unavailable(f"{name}: the download had the wrong checksum. {advice}") from error
    except OSError as error:
        raise Unavailable(
            f"{name}: the download failed ({type(error).__name__}). {advice}"
        ) from error
    return target


def _pooch() -> Any:
    with warnings.catch_warnings(action="ignore"):  # in Jupyter it asks for widgets
        import pooch
    return pooch


def _verified(path: Path, entry: Download) -> Path:
    if hashlib.sha256(path.read_bytes()).hexdigest() != entry.sha256:
        raise InputError(
            f"{path}: has the wrong checksum for {entry.name}, so it is damaged or edited. "
            f"Replace it from {entry.url}, or give its path to use it as it is"
        )
    return path
