"""``run.json``: the digests that say which run a folder belongs to."""

import json
from pathlib import Path

from vivarium_blame._version import __version__
from vivarium_blame.io.files import write_text
from vivarium_blame.store.layouts import FORMAT_VERSION, check_version

RUN_FILE = "run.json"


def write_identity(folder: Path, identity: dict[str, str]) -> None:
    note = {"format_version": FORMAT_VERSION, "package_version": __version__, "run": identity}
    write_text(folder / RUN_FILE, json.dumps(note, indent=1) + "\n")


def read_identity(folder: Path) -> dict[str, str] | None:
    """The digests of a folder's run, or None if it has no such file of ours."""
    try:
        note = json.loads((folder / RUN_FILE).read_bytes())
        version, identity = int(note["format_version"]), dict(note["run"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None
    check_version(version, folder / RUN_FILE)
    return identity
