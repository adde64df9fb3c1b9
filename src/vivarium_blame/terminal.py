"""What the commands show on the screen. Users' names are always plain text, never markup."""

import shutil
import sys
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

from vivarium_blame.blame.engines import LIFETABLE, MICROSIM
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.groups import attributed
from vivarium_blame.inputs.tables import Tables
from vivarium_blame.model.checks.attributable import AttributableFraction, attributable_fractions
from vivarium_blame.model.checks.baseline import (
    YEARS_CHECKED,
    as_frame,
    check_baseline,
    drift_warnings,
    model_of_everyone,
    shown_name,
)
from vivarium_blame.results.report import baseline, sentences
from vivarium_blame.results.report.inequality import WhoGains
from vivarium_blame.results.report.selection import selections
from vivarium_blame.results.report.tables import Column, by_disease, overview
from vivarium_blame.results.report.words import MINUS, NEARLY_ZERO
from vivarium_blame.results.results import Results, summaries_of
from vivarium_blame.runner.options import OnProgress
from vivarium_blame.store.results_folder import REPORT

WIDTH = 80
NARROWEST_NAMES = 18
MOST_SCENARIOS_BY_DISEASE = 3
SYNTHETIC = "The inputs are synthetic: they are made up, and describe no real population."


@contextmanager
def progress() -> Iterator[OnProgress]:
    """A bar for each stage on a terminal, and elsewhere a line for each quarter of it."""
    console = Console(stderr=True)
    columns = [TextColumn("{task.description}"), BarColumn(), TextColumn("{task.fields[count]}")]
    bars = Progress(*columns, TimeElapsedColumn(), console=console, transient=True)
    tasks: dict[str, TaskID] = {}
    quarters: dict[str, int] = {}

    def show(stage: str, done: float, total: int) -> None:
        count = f"{done / total:.0%} ({int(done):,} of {total:,})"
        if console.is_terminal:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage, total=total, count=count)
                bars.start()
            bars.update(tasks[stage], completed=done, count=count)
        elif (quarter := int(4 * done / total)) > quarters.get(stage, -1):
            quarters[stage] = quarter
            click.echo(f"{stage}: {count}", err=True)

    try:
        yield show
    finally:
        if tasks:
            bars.stop()


def show_tables(tables: Tables, written: Path) -> None:
    each = tables.by_group[0]
    listed = {
        "Groups": list(tables.groups),
        "Diseases": list(each.diseases),
        "Acute diseases": list(each.acute_diseases),
        "Risks": [*each.risks, *each.continuous_risks],
    }
    for title, names in listed.items():
        if names:
            shown = [tables.labels.get(name, name) for name in names]
            separator = "; " if any("," in name for name in shown) else ", "
            _say(f"{title} ({len(names)}): {separator.join(shown)}.")
    if respelt := [
        name for names in listed.values() for name in names if tables.labels.get(name, name) != name
    ]:
        _say(f"Models and output files write names in snake_case, as in {max(respelt, key=len)}.")
    for note in tables.notes:
        _say(f"Note: {note}")
    if tables.synthetic and not any("synthetic" in note.lower() for note in tables.notes):
        _say(SYNTHETIC)
    drifts = attributed({group.name: _show_check(tables, group.name) for group in tables.by_group})
    for warning in (*drifts, *tables.warnings):
        _say(f"Warning: {warning}", err=True)
    click.echo(f"Wrote {written}")


def _show_check(tables: Tables, name: str) -> list[str]:
    """Show the check of the baseline, and return its warnings."""
    try:
        model = model_of_everyone(tables, name if tables.groups else None)
        rows = check_baseline(model)
    except BlameError as error:
        return [f"The baseline could not be checked over {YEARS_CHECKED} years. {error}"]
    whose = f" of {tables.labels.get(name, name)}" if tables.groups else ""
    _say(f"\nCheck of the baseline{whose}: means over {YEARS_CHECKED} years, at the same sexes and ages")
    for table in baseline.as_text(as_frame(rows), tables.labels):
        blocks = []
        for title in table.columns.unique(0):
            columns = [_aligned([str(heading), *cells]) for heading, cells in table[title].items()]
            blocks.append(_aligned([title, *map("  ".join, zip(*columns, strict=True))]))
        _show_blocks(list(table.index), blocks)
    if remark := baseline.on_remission(as_frame(rows)):
        _say(f"\n{remark}")
    warnings = list(drift_warnings(rows, tables.labels))
    try:
        _show_fractions(list(attributable_fractions(model.baseline)), tables.labels, whose)
    except BlameError as error:
        warnings.append(str(error))
    click.echo()
    return warnings


def _show_fractions(fractions: list[AttributableFraction], labels: Mapping[str, str], whose: str) -> None:
    if not fractions:
        return
    _say(f"\nAttributable fractions{whose}: the share of the first year's cases or deaths due to each risk")
    names = [
        shown_name(f"{it.source}: {it.cause}", labels) + " (case fatality)" * (it.rate == "case_fatality")
        for it, *_ in fractions
    ]
    shares = ["Attributable", "fraction", *(f"{it.fraction:.1%}" for it in fractions)]
    _show_blocks(names, [_aligned(shares), _aligned(["", "Against", *(it.reference for it in fractions)])])


def show_results(results: Results, out: Path, engines: tuple[str, ...] = ()) -> None:
    """The answer first, then warnings, tables and notes. ``engines`` are those that were asked for."""
    summaries = summaries_of(results)
    everything = selections(summaries)
    _say(sentences.headline(summaries))
    for sentence in (*summaries.caveats, *sentences.checks(everything[0])):
        _say(sentence)
    for best in WhoGains.of_each_scenario(summaries)[:1]:
        _say(best.sentence())
    if summaries.synthetic:
        _say(SYNTHETIC)
    for warning in summaries.warnings:
        if warning not in summaries.caveats:
            _say(f"Warning: {warning}", err=True)

    if len(everything) > MOST_SCENARIOS_BY_DISEASE:
        _say(f"\n{sentences.on_totals(everything)}")
        _show_columns(overview(everything))
    else:
        for selection in everything:
            if selection is not everything[0]:
                _say("\n".join(["", sentences.answer(selection), *sentences.checks(selection)]))
            _say(f"\n{sentences.on_totals([selection])}")
            columns, on_the_rest = by_disease(selection)
            _show_columns(columns)
            if on_the_rest:
                _say(f"\n{on_the_rest}")
    click.echo()
    if LIFETABLE in engines and all(run["engines"] == [MICROSIM] for run in summaries.runs):
        _say("Note: Only a model of tables has a life table, so only the microsimulation ran.")
    for note in summaries.notes:
        _say(f"Note: {note}")
    click.echo(f"The report is {out / REPORT}")


def _show_columns(columns: list[Column]) -> None:
    """One of the page's tables, with each heading on two lines and each interval beside its number."""
    names, *numbers = columns
    blocks = []
    for heading, cells, _ in numbers:
        details = [cell.detail and f" ({cell.detail})" for cell in cells]
        texts = _aligned([cell.text for cell in cells])
        lines = [text + it.ljust(max(map(len, details))) for text, it in zip(texts, details, strict=True)]
        words = heading.split(" ")
        halves = [(" ".join(words[:count]), " ".join(words[count:])) for count in range(len(words))]
        blocks.append(_aligned([*min(halves, key=lambda two: max(map(len, (*two, *lines)))), *lines]))
    _show_blocks([cell.text for cell in names.cells], blocks)


def _show_blocks(names: list[str], blocks: list[list[str]]) -> None:
    """Blocks of two lines of heading and a line for each name, side by side as far as they fit.

    A name too long for its column has a line to itself.
    """
    lines = list(map("   ".join, zip(*blocks, strict=True)))
    labels = ["", "", *(_printable(name).replace("\n", " ") for name in names)]
    room = _width() - len(lines[0]) - 2
    if room < min(NARROWEST_NAMES, max(map(len, labels))) and len(blocks) > 1:
        half = (len(blocks) + 1) // 2
        _show_blocks(names, blocks[:half])
        _show_blocks(names, blocks[half:])
        return
    width = min(room, max(map(len, labels)))
    click.echo()
    for label, line in zip(labels, lines, strict=True):
        if len(label) > width:
            _say(label)
        _echo(f"{label if len(label) <= width else '':<{width}}  {_printable(line)}".rstrip())


def _aligned(cells: list[str]) -> list[str]:
    return [cell.rjust(max(map(len, cells))) for cell in cells]


def _width() -> int:
    return max(WIDTH, shutil.get_terminal_size((WIDTH, 0)).columns)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


def _say(text: str, *, err: bool = False) -> None:
    for line in _printable(text).split("\n"):
        _echo(textwrap.fill(line, _width(), subsequent_indent="  ", break_on_hyphens=False), err=err)


def _echo(line: str, *, err: bool = False) -> None:
    # Output that is piped on Windows has a code page, which may lack some letters. No sign must be lost.
    line = line.replace(MINUS, "-").replace(NEARLY_ZERO, "~0")
    encoding = getattr(sys.stderr if err else sys.stdout, "encoding", None) or "utf-8"
    click.echo(line.encode(encoding, "replace").decode(encoding), err=err)
