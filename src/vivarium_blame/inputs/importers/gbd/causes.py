"""GBD's causes: which include others, and whom they can affect, from IHME's ``vivarium-gbd-mapping``.

Names are in snake_case. The mapping is of the latest round, so the names of earlier ones are added here.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations
from math import inf
from typing import Any

import numpy as np

from vivarium_blame.epidemiology.diseases import ALL_CAUSES
from vivarium_blame.inputs.importers.gbd.export import MONTH, WEEK, AgeGroup
from vivarium_blame.inputs.tables import SEXES

AGE_GROUPS: dict[int, AgeGroup] = {
    2: (0, WEEK),
    3: (WEEK, MONTH),
    388: (MONTH, 0.5),
    389: (0.5, 1),
    238: (1, 2),
    34: (2, 5),
    **{
        number: (age, age + 5)
        for number, age in zip([*range(6, 21), 30, 31, 32], range(5, 95, 5), strict=True)
    },
    235: (95, inf),
}
"""By GBD's ID, which is how the mapping gives a cause's first and last ages."""

RENAMED = {
    "assault_by_firearm": "physical_violence_by_firearm",
    "assault_by_other_means": "physical_violence_by_other_means",
    "assault_by_sharp_object": "physical_violence_by_sharp_object",
    "alzheimer_disease_and_other_dementias": "alzheimers_disease_and_other_dementias",
    "autistic_spectrum_disorders": "autism_spectrum_disorders",
    "brain_and_nervous_system_cancer": "brain_and_central_nervous_system_cancer",
    "cerebrovascular_disease": "stroke",
    "edentulism_and_severe_tooth_loss": "edentulism",
    "endocrine_metabolic_blood_and_immune_diseases": "endocrine_metabolic_blood_and_immune_disorders",
    "epilepsy": "idiopathic_epilepsy",
    "executions_and_police_conflict": "police_conflict_and_executions",
    "iron_deficiency_anemia": "dietary_iron_deficiency",
    "macular_degeneration": "age_related_macular_degeneration",
    "parkinson_disease": "parkinsons_disease",
    "peripheral_artery_disease": "lower_extremity_peripheral_arterial_disease",
    "peripheral_vascular_disease": "lower_extremity_peripheral_arterial_disease",
    "urinary_tract_infections": "urinary_tract_infections_and_interstitial_nephritis",
    "whooping_cough": "pertussis",
}
# The causes that the mapping lacks or does not divide, each with the present causes that it is made of.
MADE_OF = {
    "hemorrhagic_stroke": "intracerebral_hemorrhage subarachnoid_hemorrhage",
    "low_back_and_neck_pain": "low_back_pain neck_pain",
    "hiv_aids_and_tuberculosis": "hiv_aids tuberculosis",
    "mental_and_substance_use_disorders": "mental_disorders substance_use_disorders",
    "forces_of_nature_conflict_and_terrorism_and_executions_and_police_conflict": (
        "exposure_to_forces_of_nature conflict_and_terrorism police_conflict_and_executions"
    ),
    "diarrhea_lower_respiratory_and_other_common_infectious_diseases": (
        "enteric_infections lower_respiratory_infections upper_respiratory_infections otitis_media "
        "meningitis encephalitis diphtheria pertussis tetanus measles varicella_and_herpes_zoster"
    ),
    "diabetes_urogenital_blood_and_endocrine_diseases": (
        "diabetes_and_kidney_diseases urinary_diseases_and_male_infertility gynecological_diseases "
        "hemoglobinopathies_and_hemolytic_anemias endocrine_metabolic_blood_and_immune_disorders"
    ),
    "total_burden_related_to_hepatitis_b": (
        "acute_hepatitis_b liver_cancer_due_to_hepatitis_b chronic_hepatitis_b_including_cirrhosis"
    ),
    "total_burden_related_to_hepatitis_c": (
        "acute_hepatitis_c liver_cancer_due_to_hepatitis_c chronic_hepatitis_c_including_cirrhosis"
    ),
    "total_burden_related_to_non_alcoholic_fatty_liver_disease_nafld": (
        "liver_cancer_due_to_nash nonalcoholic_fatty_liver_disease_including_cirrhosis"
    ),
}
NEOPLASMS_BUT = {
    "total_cancers": ("other_neoplasms",),
    "total_cancers_excluding_non_melanoma_skin_cancer": ("other_neoplasms", "non_melanoma_skin_cancer"),
}
# Men have it too, but so seldom that many studies export only women's.
MOSTLY_FEMALE = ("breast_cancer",)


def is_known(cause: str) -> bool:
    """Whether a cause has a place in GBD's hierarchy."""
    return _record(cause) is not None or cause in MADE_OF


def detailed_causes(cause: str) -> set[str]:
    """The most detailed causes that make up ``cause``."""
    if cause in MADE_OF:
        return set().union(*map(detailed_causes, MADE_OF[cause].split()))
    if cause in NEOPLASMS_BUT:
        return detailed_causes("neoplasms").difference(*map(detailed_causes, NEOPLASMS_BUT[cause]))
    if (record := _record(cause)) is None:
        return {cause}
    return set().union(*(detailed_causes(part.name) for part in _parts(record))) or {record.name}


def is_part_of(part: str, whole: str) -> bool:
    """Whether all of one cause lies in another. An earlier round's "X due to Y" is known only by its X."""
    return detailed_causes(part if is_known(part) else part.partition("_due_to_")[0]) <= detailed_causes(
        whole
    )


def is_injury(cause: str) -> bool:
    return is_part_of(cause, "injuries")


def overlaps(causes: Collection[str]) -> Iterator[tuple[str, str]]:
    """Each pair of causes that have a part in common. If one lies within the other, it comes first."""
    parts = {cause: detailed_causes(cause) for cause in causes}
    for one, other in combinations(sorted(causes, key=lambda cause: (is_known(cause), len(parts[cause]))), 2):
        if parts[one] & parts[other] or (not is_known(one) and is_part_of(one, other)):
            yield one, other


def is_estimated(cause: str, measure: str, groups: Sequence[AgeGroup] = ((0, inf),)) -> np.ndarray:
    """A mask by [sex, age group] of where GBD estimates a measure of a cause. If unknown, all."""
    if cause == ALL_CAUSES or (record := _record(cause)) is None:
        return np.ones((len(SEXES), len(groups)), bool)
    limits, kind = record.restrictions, "yll" if measure == "deaths" else "yld"
    if limits.yld_only if measure == "deaths" else limits.yll_only:
        return np.zeros((len(SEXES), len(groups)), bool)
    first, last = (AGE_GROUPS[getattr(limits, f"{kind}_age_group_id_{end}")] for end in ("start", "end"))
    starts, ends = np.array(groups).T
    sexes = [not limits.male_only, not limits.female_only]
    estimated = np.outer(sexes, (ends > first[0]) & (starts < last[1]))
    if parts := _parts(record):
        estimated &= np.any([is_estimated(part.name, measure, groups) for part in parts], axis=0)
    return estimated


def fades_with_age(cause: str) -> bool:
    """Whether GBD stops short of the oldest ages for a cause or its parent. Rounds differ in where."""
    record = _record(cause)
    return record is not None and any(
        AGE_GROUPS[last][1] < inf
        for it in filter(None, (record, record.parent))
        for last in filter(None, (it.restrictions.yll_age_group_id_end, it.restrictions.yld_age_group_id_end))
    )


def _record(cause: str) -> Any:
    # Only an import from GBD needs it.
    from vivarium.gbd_mapping import Cause, causes

    record = getattr(causes, RENAMED.get(cause, cause), None)
    return record if isinstance(record, Cause) else None


def _parts(record: Any) -> list[Any]:
    return [part for part in record.sub_causes or () if part is not record]
