"""A folder of tables, read and checked as a whole."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from vivarium_blame import limits
from vivarium_blame.epidemiology.measures import MONEY
from vivarium_blame.errors import BlameError, refuse
from vivarium_blame.inputs.about import ABOUT, described, listed_groups, read_about
from vivarium_blame.inputs.births_table import read_births
from vivarium_blame.inputs.columns import LAYOUTS, OBSERVED_DEATHS, TREND_COLUMNS
from vivarium_blame.inputs.continuous_tables import add_dose_responses, read_exposures
from vivarium_blame.inputs.cross_checks import cross_check
from vivarium_blame.inputs.disease_tables import DiseaseRows, excess_deaths, read_diseases, summed_disability
from vivarium_blame.inputs.draws_table import read_draws
from vivarium_blame.inputs.effect_tables import double_counting, read_links
from vivarium_blame.inputs.folder_rows import FolderRows, noting, read_files, spellings_in
from vivarium_blame.inputs.groups import attributed, group_names, joined, named_in
from vivarium_blame.inputs.measure_tables import join_measures
from vivarium_blame.inputs.packing import digest, pack
from vivarium_blame.inputs.population_table import extent_of, read_population
from vivarium_blame.inputs.rate_ratios_table import (
    check_rates_are_national,
    read_shares,
    with_rate_ratios,
    with_share,
)
from vivarium_blame.inputs.risk_tables import add_relative_risks, add_transitions, read_risks
from vivarium_blame.inputs.row_map import Extent, lay_out
from vivarium_blame.inputs.rows import Rows
from vivarium_blame.inputs.tables import ContinuousRiskTables, Links, RateTable, RiskTables, Tables


def read_folder(folder: Path) -> Tables:
    """Check every table in ``folder``, and raise all their problems at once."""
    if not folder.is_dir():
        raise BlameError(
            f"{folder} is not a folder. Name the folder that holds population.csv and diseases.csv."
        )
    problems: list[str] = []
    found = read_files(folder, problems)
    about: dict[str, Any] = {}
    with noting(problems):
        about = read_about(folder)
    tables = None
    if "population" in found.tables and len(found.tables["population"].table):
        with noting(problems):
            tables = _assemble_everyone(found, listed_groups(about.get("groups", ())), problems)
    refuse([*problems, *(problem for rows in found for problem in rows.problems)])
    assert tables is not None
    tables = replace(tables, notes=tuple(note for rows in found for note in _notes(rows)))
    tables = described(tables, about, spellings_in(found))
    doubts = cross_check(tables)
    refuse(doubt.text for doubt in doubts if doubt.is_absurd)
    notes = (*tables.notes, *double_counting(tables.by_group[0]), *_free_first_years(tables.by_group[0]))
    warnings = (*tables.warnings, *_warnings(found), *(doubt.text for doubt in doubts))
    return replace(tables, notes=tuple(dict.fromkeys(notes)), warnings=warnings, digest=digest(*pack(tables)))


def _assemble_everyone(files: FolderRows, listed: list[str], problems: list[str]) -> Tables | None:
    """The tables of one population, or else of each of its groups."""
    found, extent = files.tables, extent_of(files.tables["population"])
    earlier = [problem for rows in files for problem in rows.problems]
    names = group_names(found | files.measures, listed)
    later = [problem for rows in files for problem in rows.problems]
    if not names and later == earlier:
        return _assemble(files, extent, problems)
    shares = read_shares(found["groups"], extent) if "groups" in found and not later else {}
    if problems or any(rows.problems for rows in files):
        return None  # Each group would repeat them, and add what follows from them.
    groups, said, notes = {}, {name: list[str]() for name in names}, {}
    for name in names:
        own = files.of_group(name)
        with noting(said[name]):
            tables = _assemble(own, replace(extent, values_taken=0), said[name])
            if "rate_ratios" in found:
                tables = with_rate_ratios(tables, own.tables["rate_ratios"], extent)
            if shares:
                is_national = "births" in found and not named_in(found["births"])
                tables = with_share(tables, shares[name], of_births=is_national)
            groups[name] = tables
        said[name] += [problem for rows in own for problem in rows.problems]
        notes[name] = [note for rows in own for note in rows.notes]
    refuse(attributed(said))
    if "rate_ratios" in found:
        check_rates_are_national(groups, found["rate_ratios"])
    found["population"].notes += attributed(notes)
    counts = [found[table] for table in ("population", "births") if table in found and not shares]
    warnings = tuple(
        f"{rows.path.name} has rows with no group, so every group has that many people. If they are the "
        "nation's, give each group its own rows."
        for rows in counts
        if (rows.table["group"] == "").any()
    )
    everyone = replace(joined(groups, is_ordered=bool(listed)), warnings=warnings)
    if not listed:
        found["population"].notes.append(
            f"Groups are put in order of mortality, highest first: {', '.join(everyone.groups)}. For another "
            f"order, or for slope indices, list them under groups in {ABOUT}."
        )
    return everyone


def _assemble(files: FolderRows, extent: Extent, problems: list[str]) -> Tables:
    """The tables of one population or group.

    Nothing is checked against an unsound table, since each name in it would be reported as unknown.
    """
    found, unsound = files.tables, files.unsound
    population = read_population(found["population"], extent, files.beside)
    chronic, acute = (
        read_diseases(found[name], LAYOUTS[name], extent) if name in found else {}
        for name in ("diseases", "acute_diseases")
    )
    chronic |= join_measures(files.measures, extent)
    observed = {
        name: disease.rate_tables.pop(OBSERVED_DEATHS)
        for name, disease in chronic.items()
        if OBSERVED_DEATHS in disease.rate_tables
    }
    diseases = chronic | acute
    limits.check_limit(len(diseases), limits.CAUSES, "diseases", "Merge or drop some.")
    diseases_known = not unsound.intersection(("diseases", "acute_diseases"))
    diseases_known &= not any(rows.problems for rows in files.measures.values())
    core = [found[name] for name in ("population", "diseases", "acute_diseases") if name in found]
    if diseases_known and not any(rows.problems for rows in core):
        problems += excess_deaths(population, list(diseases.values()))
    if files.beside.is_alone:
        population["yld_rate"] = summed_disability(list(diseases.values()), extent)
    if diseases_known and not diseases:
        found["population"].notes.append("There is no table of diseases, so every death is of other causes.")
    risks, continuous, links = _read_effects(files, extent, chronic, acute, diseases_known)
    trends = found.get("mortality_trends")
    has_draws = "draws" in found and diseases_known and "exposures" not in unsound
    return Tables(
        last_age=extent.last_age,
        population=population,
        diseases={name: disease.rate_tables for name, disease in chronic.items()},
        acute_diseases={name: disease.rate_tables for name, disease in acute.items()},
        risks=risks,
        continuous_risks=continuous,
        links=links,
        draws=read_draws(found["draws"], extent, population, diseases, continuous) if has_draws else {},
        mortality_trends=_read_trends(trends, extent) if trends else {},
        observed_deaths=observed,
        births=read_births(found["births"], extent) if "births" in found else None,
        trend_notices=tuple(filter(None, dict.fromkeys(trends.table.get("notice", ())))) if trends else (),
    )


def _read_effects(
    files: FolderRows,
    extent: Extent,
    chronic: dict[str, DiseaseRows],
    acute: dict[str, DiseaseRows],
    diseases_known: bool,
) -> tuple[dict[str, RiskTables], dict[str, ContinuousRiskTables], Links]:
    """The categorical risks, the continuous ones, and the links between diseases."""
    found, unsound, diseases = files.tables, files.unsound, chronic | acute
    risks = read_risks(found["risks"], extent) if "risks" in found else {}
    continuous = read_exposures(found["exposures"], extent) if "exposures" in found else {}
    _check_shared_names(found, set(chronic), set(acute), set(risks), set(continuous))
    if "risk_transitions" in found and "risks" not in unsound:
        add_transitions(risks, found["risk_transitions"], extent)
    if not diseases_known:
        return risks, continuous, {}
    if "relative_risks" in found and "risks" not in unsound:
        add_relative_risks(risks, found["relative_risks"], extent, diseases)
    if "dose_responses" in found and "exposures" not in unsound:
        add_dose_responses(continuous, found["dose_responses"], extent, diseases)
    for name in (name for name, risk in risks.items() if not risk.relative_risks):
        found["risks"].notes.append(f"'{name}' has no relative risks, so it affects nothing.")
    for name in (name for name, risk in continuous.items() if not risk.responses):
        found["exposures"].notes.append(f"'{name}' has no dose responses, so it affects nothing.")
    links = read_links(found["disease_links"], extent, diseases) if "disease_links" in found else {}
    return risks, continuous, links


def _check_shared_names(
    found: dict[str, Rows], chronic: set[str], acute: set[str], risks: set[str], continuous: set[str]
) -> None:
    for table, column, shared, other in (
        ("acute_diseases", "disease", acute & chronic, "a chronic disease"),
        ("risks", "risk", risks & (chronic | acute), "a disease"),
        ("exposures", "risk", continuous & (chronic | acute), "a disease"),
        ("exposures", "risk", continuous & risks, "a categorical risk"),
    ):
        for name in sorted(shared):
            names = found[table].table[column]
            found[table].report(names.index[names == name], column, f"'{name}' is also {other}. Rename one.")


def _read_trends(rows: Rows, extent: Extent) -> dict[str, RateTable]:
    limits.check_limit(
        rows.table["cause"].nunique(), limits.CAUSES, f"causes in {rows.path.name}", "Drop some."
    )
    if rows.table["year"].isna().all():
        rows.report((), "year", "a trend needs years. Add them.")
    return {
        cause: lay_out(rows, own, f"'{cause}'", extent).rate_table("rate") for cause, own in rows.by("cause")
    }


def _free_first_years(tables: Tables) -> Iterator[str]:
    for prefix in MONEY.values():
        if names := ", ".join(tables.labels.get(name, name) for name in tables.free_first_years(prefix)):
            yield (
                f"There is a {prefix}_prevalent but no {prefix}_first_year for {names}, so each case's first "
                f"year counts for nothing. Add {prefix}_first_year; write 0 if that is meant."
            )


def _warnings(found: FolderRows) -> Iterator[str]:
    yield from dict.fromkeys(warning for rows in found for warning in rows.warnings)
    if len(currencies := sorted(set().union(*(rows.currencies for rows in found)))) > 1:
        files = ", ".join(rows.path.name for rows in found if rows.currencies)
        yield f"Money is given in {' and '.join(currencies)} ({files}), and is not converted. Use one."


def _notes(rows: Rows) -> Iterator[str]:
    yield from rows.notes
    for column in TREND_COLUMNS.values():
        if column in rows.table and 0 < rows.table[column].abs().max() < 0.1:
            yield (
                f"Every '{column}' in {rows.path.name} is under 0.1, and was read as a percentage. "
                "For a fall of 2% a year write -2, not -0.02."
            )
