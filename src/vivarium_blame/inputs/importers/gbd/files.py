"""The files of a GBD download: CSV files, the zip archives that they come in, or a folder of either."""

import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from vivarium_blame import limits
from vivarium_blame.errors import BlameError, refuse
from vivarium_blame.io.places import runs
from vivarium_blame.io.sheet import Sheet, parse_sheet, read_sheet
from vivarium_blame.io.table_file import READABLE, table_files

LABELS = ("measure", "location", "sex", "age", "cause", "metric")
COLUMNS = (*LABELS, "year", "val")
HEADERS = [f"{name}{suffix}" for name in COLUMNS for suffix in ("", "_name", "_id")]
# The results tool puts a citation.txt beside its tables.
SUFFIXES = set(READABLE) - {".txt"}
NUMBERED_PART = re.compile(r"(IHME-GBD_.+)-([1-9]\d?)")


def find_exports(source: Path) -> list[Sheet]:
    """The export that ``source`` is, or those that it holds: the tool splits a large one into parts."""
    paths = [source]
    if source.is_dir():
        paths = [path for path in table_files(source) if path.suffix.lower() in SUFFIXES]
        paths += sorted(source.glob("[!.]*.[zZ][iI][pP]"))
    sheets = [sheet for path in paths for sheet in _sheets(path)]
    if any(map(_is_export, sheets)):
        refuse(
            f"{sheet.path} is beside a GBD export, but is not one. Move it away."
            for sheet in sheets
            if not _is_export(sheet)
        )
        return sheets
    if source.is_file():
        raise BlameError(
            f"{source} is not a GBD export, which has the columns {', '.join(COLUMNS)}. "
            f"For ordinary tables, {'unpack it and ' * _is_archive(source)}name their folder."
        )
    return []


def missing_parts(sheets: Sequence[Sheet]) -> Iterator[str]:
    """A warning for each download whose numbered files have a gap."""
    downloads = defaultdict(set)
    for sheet in sheets:
        if found := NUMBERED_PART.fullmatch(sheet.path.stem):
            downloads[found[1]].add(int(found[2]))
    for name, numbers in downloads.items():
        if absent := set(range(1, max(numbers))) - numbers:
            yield (
                f"The download {name} came in several files, and number {runs(absent)} was not imported. "
                "Causes may be missing: keep all its files in one folder, and import that."
            )


def _is_archive(path: Path) -> bool:
    return path.suffix.lower() == ".zip"


def _sheets(path: Path) -> list[Sheet]:
    if not _is_archive(path):
        return [read_sheet(path, HEADERS)]
    try:
        with zipfile.ZipFile(path) as archive:
            # macOS adds a hidden twin of each file.
            members = [
                member
                for member in archive.infolist()
                if Path(member.filename).suffix.lower() in SUFFIXES
                and not Path(member.filename).name.startswith(".")
            ]
            size = sum(member.file_size for member in members)
            limits.check_limit(size, limits.TABLE_BYTES, f"unpacked bytes in {path}", "Export less.")
            contents = {Path(member.filename): archive.read(member) for member in members}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise BlameError(f"{path} is damaged, cut short or has a password. Download it again.") from error
    return [parse_sheet(data, path / name.name, HEADERS) for name, data in contents.items()]


def _is_export(sheet: Sheet) -> bool:
    return len({re.sub("_(name|id)$", "", name) for name in sheet.headers}.intersection(COLUMNS)) >= 6
