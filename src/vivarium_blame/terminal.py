"""What the commands show on the screen. Users' names are always plain text, never markup."""

import math
import shutil
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click
import pandas as pd
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

from vivarium_blame.blame.engines import LIFETABLE, MICROSIM
from vivarium_blame.blame.estimate import INTERVENTION, TOTAL
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.groups import attributed
from vivarium_blame.inputs.tables import Tables
from vivarium_blame.model.checks.baseline import YEARS_CHECKED, as_frame, check_tables, drift_warnings
from vivarium_blame.results.report import baseline, sentences
from vivarium_blame.results.report.inequality import WhoGains
from vivarium_blame.results.report.verdict import verdict
from vivarium_blame.results.report.words import (
    ENGINE_NAMES,
    GAINS,
    counted,
    currency_of,
    disease_name,
    titled,
)
from vivarium_blame.results.results import Results, summaries_of
from vivarium_blame.runner.options import OnProgress
from vivarium_blame.store.results_folder import REPORT
from vivarium_blame.store.summaries import Summaries

WIDTH = 80
NARROWEST_NAMES = 14
MOST_SCENARIOS_BY_DISEASE = 3
HEALTH, MONEY = ("deaths", "halys"), ("expenditure", "income")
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
        rows = check_tables(tables, name if tables.groups else None)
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
    click.echo()
    return list(drift_warnings(rows, tables.labels))


def show_results(results: Results, out: Path, engines: tuple[str, ...] = ()) -> None:
    """The answer first, then warnings, tables and notes. ``engines`` are those that were asked for."""
    summaries = summaries_of(results)
    _say(sentences.headline(summaries))
    for best in WhoGains.of_each_scenario(summaries)[:1]:
        _say(best.sentence())
    if summaries.synthetic:
        _say(SYNTHETIC)
    for warning in summaries.warnings:
        _say(f"Warning: {warning}", err=True)

    summary = _named(summaries, summaries.rows("summary", horizon=summaries.horizon, discounted=False))
    comparison = _named(summaries, summaries.tables["comparison"])
    span = f"over {counted(summaries.horizon, 'year')}, undiscounted"
    if summary["name"].nunique() <= MOST_SCENARIOS_BY_DISEASE:
        for name, rows in summary.groupby("name", sort=False):
            _say(f"\n{name}, against its baseline, {span}")
            _show_measures(summaries, rows, "disease")
            _show_intervals(rows[rows["disease"] == TOTAL])
            if len(compared := comparison[comparison["name"] == name]):
                _say(f"\n{verdict(compared, summaries.labels)}")
    else:
        _say(f"\nAll diseases together, against the baseline, {span}")
        _show_measures(summaries, summary[summary["disease"] == TOTAL], "name")
        for number, (name, compared) in enumerate(comparison.groupby("name", sort=False)):
            _say("\n" * (number == 0) + f"{name}: {verdict(compared, summaries.labels)}")
    click.echo()
    ran = set(summary["engine"])
    if MICROSIM in ran:
        _say("± is one standard error of the microsimulation, or ? if the run cannot tell it.")
    if LIFETABLE in engines and LIFETABLE not in ran:
        _say("Note: Only a model of tables has a life table, so only the microsimulation ran.")
    for note in summaries.notes:
        _say(f"Note: {note}")
    click.echo(f"The report is {out / REPORT}")


def _named(summaries: Summaries, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(name=list(map(summaries.name, rows["scenario"], rows["population"])))


def _show_measures(summaries: Summaries, rows: pd.DataFrame, key: str) -> None:
    for measures in (HEALTH, MONEY):
        shown = rows[rows["measure"].isin(measures)]
        is_reached = (shown["value"] != 0).groupby(shown[key]).transform("any").astype(bool)
        shown = shown[is_reached | ((shown[key] != INTERVENTION) & (measures is HEALTH))]
        if len(shown):
            names = list(dict.fromkeys(shown[key]))
            blocks = [
                _block(part.set_index(key), names, measure, currency_of(measure, summaries.currency))
                for measure in measures
                if len(part := shown[shown["measure"] == measure])
            ]
            if key == "disease":
                names = [disease_name(name, summaries.labels) for name in names]
            _show_blocks(names, blocks)


def _block(rows: pd.DataFrame, names: list[str], measure: str, currency: str) -> list[str]:
    """One measure's lines: its title, its engines, and then a line for each name."""
    gain, unit = GAINS[measure], 1e6 if measure in MONEY and rows["value"].abs().max() >= 1e7 else 1
    columns = []
    for engine in (MICROSIM, LIFETABLE):
        if len(part := rows[rows["engine"] == engine]):
            part = part.reindex(names)
            cells = _aligned([_number(gain.sign * value / unit) for value in part["value"]])
            if engine == MICROSIM:
                errors = _aligned([_number(error / unit, "?") for error in part["monte_carlo_error"]])
                cells = [f"{cell} ± {error}" for cell, error in zip(cells, errors, strict=True)]
            columns.append(_aligned([ENGINE_NAMES[engine], *cells]))
    title = _printable(titled(gain.title, currency, "millions" if unit > 1 else ""))
    return _aligned([title, *map("  ".join, zip(*columns, strict=True))])


def _show_blocks(names: list[str], blocks: list[list[str]]) -> None:
    """Side by side if they fit. A name too long for its column has a line to itself."""
    lines = list(map("   ".join, zip(*blocks, strict=True)))
    room = _width() - len(lines[0]) - 2
    if room < NARROWEST_NAMES and len(blocks) > 1:
        for block in blocks:
            _show_blocks(names, [block])
        return
    labels = ["", "", *(_printable(name).replace("\n", " ") for name in names)]
    width = min(room, max(map(len, labels)))
    click.echo()
    for label, line in zip(labels, lines, strict=True):
        if len(label) > width:
            _say(label)
        _echo(f"{label if len(label) <= width else '':<{width}}  {line}")


def _show_intervals(totals: pd.DataFrame) -> None:
    drawn = totals[totals["parameter_sd"].notna() & totals["measure"].isin(HEALTH)]
    if len(drawn):
        engine = LIFETABLE if LIFETABLE in set(drawn["engine"]) else MICROSIM
        ends = drawn[drawn["engine"] == engine].set_index("measure")[["lower", "upper"]]
        ranges = [
            f"{gain.title}, {' to '.join(map(_number, sorted(gain.sign * ends.loc[measure].to_numpy())))}"
            for measure, gain in GAINS.items()
            if measure in HEALTH
        ]
        _say(f"\n95% intervals over the draws ({ENGINE_NAMES[engine]}). {'. '.join(ranges)}.")


def _number(value: float, unknown: str = "n/a") -> str:
    """Only an exact zero is shown as 0."""
    if math.isnan(value):
        return unknown
    if value == 0 or abs(value) >= 99.95:
        return f"{value:z,.0f}"
    return f"{value:.2g}" if abs(value) < 1 else f"{value:z.1f}"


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
    # Output that is piped on Windows has a code page, which may lack some letters.
    encoding = getattr(sys.stderr if err else sys.stdout, "encoding", None) or "utf-8"
    click.echo(line.encode(encoding, "replace").decode(encoding), err=err)
