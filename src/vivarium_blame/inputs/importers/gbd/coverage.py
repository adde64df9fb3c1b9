"""Whether an export is whole. GBD leaves out rows that a cause cannot have, and users leave out others."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf

import numpy as np

from vivarium_blame.epidemiology.diseases import ALL_CAUSES
from vivarium_blame.inputs.importers.gbd import causes as known
from vivarium_blame.inputs.importers.gbd.age_groups import ExportRates, Measures, describe
from vivarium_blame.inputs.importers.gbd.export import DOWNLOAD, MEASURES, Export, listed
from vivarium_blame.inputs.tables import SEXES

WIDEST_GROUP = 20
YOUNGEST_OPEN_GROUP = 65
# A rate that has fallen to this share of its highest may well be zero at the next age.
NEARLY_ZERO = 0.1
# The years by which the first age of a cause, where it is still rare, can differ between rounds of GBD.
ROUNDS_DIFFER = 10
SAME_FOR_ALL = "Export the same ages and sexes for every cause, and keep all the export's files together."


@dataclass
class Remarks:
    """What stops an import, what may make its results wrong, and what was merely assumed."""

    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def check_coverage(export: Export, rates: ExportRates) -> Remarks:
    remarks = Remarks(list(_too_wide(export, rates)), list(_part_of_the_population(rates)))
    if absent := [MEASURES[it] for it in ("deaths", "ylds") if it not in rates.causes[ALL_CAUSES]]:
        given = listed(rates.causes[ALL_CAUSES])
        remarks.problems.append(
            f"{export.name} has only {given} for 'All causes', and no {' or '.join(absent)}. {DOWNLOAD}"
        )
        return remarks
    causes = {**rates.causes, ALL_CAUSES: {it: rates.causes[ALL_CAUSES][it] for it in ("deaths", "ylds")}}
    for cause, measures in causes.items():
        _check_measures(export, cause, measures, remarks)
        _check_sexes(export, cause, measures, rates, remarks)
        _check_ages(export, cause, measures, rates, remarks)
    remarks.problems += _double_counts(export, rates)
    if len(export.labels) > 1 and (unknown := [it for it in export.labels if not known.is_known(it)]):
        remarks.warnings.append(
            f"These are not causes in GBD's present hierarchy: {', '.join(unknown)}. Check that none "
            "includes another imported cause, or is part of one, since it would count twice."
        )
    if partial := [cause for cause, it in causes.items() if np.isnan(list(it.values())).any()]:
        remarks.notes.append(
            f"Rates are zero where the export has no rows for a sex or age: {', '.join(partial)}."
        )
    remarks.notes += [
        f"'{cause}' has ages {describe(*group)} as one group, so all causes were given that group."
        for group, cause in rates.wider.items()
    ]
    return remarks


def _too_wide(export: Export, rates: ExportRates) -> Iterator[str]:
    for (start, end), cause in (dict.fromkeys(rates.groups, ALL_CAUSES) | rates.wider).items():
        if end - start > WIDEST_GROUP and (end < inf or start < YOUNGEST_OPEN_GROUP):
            yield (
                f"{export.name}: the age group {describe(start, end)} of '{cause}' is too wide to model. "
                "Export five-year groups."
            )


def _part_of_the_population(rates: ExportRates) -> Iterator[str]:
    first, end = rates.groups[0][0], rates.groups[-1][1]
    if len(rates.sexes) == 1:
        yield f"The GBD export has only {SEXES[rates.sexes[0]]}s, so results leave out the other sex."
    if first > 0:
        yield f"The GBD export has nobody under {first:.0f}, so results are not for the whole population."
    if end < inf:
        yield (
            f"The GBD export stops at age {end - 1:.0f}. Older people are left out, and nobody is followed "
            "past that age, so gains are too small. Export every age group, up to 95+."
        )


def _check_measures(export: Export, cause: str, measures: Measures, remarks: Remarks) -> None:
    if "ylds" not in measures and known.is_estimated(cause, "ylds").any():
        remarks.problems.append(
            f"{export.name} has no ylds for '{cause}'. Export YLDs, or name the causes to keep with --cause."
        )
    if "deaths" not in measures:
        said = f"The export has no deaths from '{cause}', so it kills nobody."
        if not known.is_estimated(cause, "deaths").any():
            remarks.notes.append(said)
        else:
            remarks.warnings.append(f"{said} If GBD has deaths from it, export them too.")


def _check_sexes(
    export: Export, cause: str, measures: Measures, rates: ExportRates, remarks: Remarks
) -> None:
    has_rows = {measure: ~np.isnan(values).all(axis=1) for measure, values in measures.items()}
    sexes = np.any(list(has_rows.values()), axis=0)
    expected = {measure: _expected(cause, measure, rates).any(axis=1) for measure in measures}
    for measure, given in has_rows.items():
        if not given.any():
            reason = f"has {measure} of '{cause}' in none of the age groups of 'All causes'"
            remarks.problems.append(f"{export.name} {reason}. {SAME_FOR_ALL}")
        elif (sexes & expected[measure] & ~given).any():
            remarks.problems.append(
                f"{export.name} has {measure} of '{cause}' for one sex only. Export both."
            )
    if sexes.any() and (np.any(list(expected.values()), axis=0) & ~sexes).any():
        sex = SEXES[rates.sexes[sexes.argmax()]]
        if not (sex == "female" and cause in known.MOSTLY_FEMALE):
            remarks.problems.append(f"{export.name} has '{cause}' for {sex}s only. {SAME_FOR_ALL}")


def _expected(cause: str, measure: str, rates: ExportRates) -> np.ndarray:
    """A mask of the rows that a whole export has, by [sex, age group]."""
    return known.is_estimated(cause, measure, rates.groups)[rates.sexes]


def _check_ages(export: Export, cause: str, measures: Measures, rates: ExportRates, remarks: Remarks) -> None:
    """Report ages that GBD estimates and the export lacks. At either end, another round may not have."""
    fades, starts = known.fades_with_age(cause), np.array(rates.groups)[:, 0]
    doubtful = np.zeros(len(rates.groups), bool)
    for measure, by_sex in measures.items():
        for values, expected in zip(by_sex, _expected(cause, measure, rates), strict=True):
            if np.isnan(values).all():
                continue
            gaps = np.isnan(values) & expected
            first, last = np.flatnonzero(~np.isnan(values))[[0, -1]]
            is_small = values <= NEARLY_ZERO * np.nanmax(values)
            if cause != ALL_CAUSES:
                leeway = ROUNDS_DIFFER if is_small[first] else 1
                doubtful[:first] |= gaps[:first] & (starts[first] - starts[expected.argmax()] > leeway)
                gaps[:first] = False
                if is_small[last] or fades:
                    # Birth defects have new cases only at birth.
                    doubtful[last:] |= gaps[last:] & (not fades or measure != "incidence")
                    gaps[last:] = False
            if gaps.any():
                remarks.problems.append(
                    f"{export.name} has a gap in ages: no {measure} of '{cause}' at "
                    f"{describe(*rates.groups[gaps.argmax()])}. {SAME_FOR_ALL}"
                )
    if doubtful.any():
        edges = np.flatnonzero(np.diff(doubtful, prepend=False, append=False)).reshape(-1, 2)
        ages = " and ".join(describe(rates.groups[low][0], rates.groups[high - 1][1]) for low, high in edges)
        remarks.warnings.append(
            f"The GBD export lacks rows for '{cause}' at ages {ages}, where its rates were taken as zero "
            "but may not be. If GBD has those ages, export them too."
        )


def _double_counts(export: Export, rates: ExportRates) -> Iterator[str]:
    for part, whole in known.overlaps(export.labels):
        yield (
            f"{export.name}: '{part}' {'is part of' if known.is_part_of(part, whole) else 'overlaps'} "
            f"'{whole}', and would count twice. Keep one, by naming each cause to import with --cause."
        )
    for measure, name in (("deaths", "deaths"), ("ylds", "YLDs")):
        total = sum(np.nan_to_num(rates.causes[cause].get(measure, 0)) for cause in export.labels)
        merged_later = [any(low <= start < high for low, high in rates.wider) for start, _ in rates.groups]
        if ((total > 1.01 * rates.causes[ALL_CAUSES][measure]) & ~np.array(merged_later)).any():
            yield (
                f"{export.name}: disease {name} are above all-cause {name}. Leave out causes that include "
                "others, by naming each cause to import with --cause."
            )
