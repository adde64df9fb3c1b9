"""Small synthetic tables, and ways to spoil them."""

import pytest

from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.folder import read_folder

POPULATION = """sex,age,population,mortality_rate,yld_rate
female,40,1000,0.01,0.1
female,41,1100,0.02,0.11
female,42,1200,0.03,0.12
male,40,2000,0.04,0.13
male,41,2100,0.05,0.14
male,42,2200,0.06,0.15
"""
DISEASES = """disease,sex,age,prevalence,incidence,case_fatality,disability_weight
chd,female,40,0.01,0.001,0.1,0.2
chd,female,41,0.02,0.002,0.11,0.2
chd,female,42,0.03,0.003,0.12,0.2
chd,male,40 to 42,0.04,0.004,0.13,0.3
"""
ACUTE = """disease,sex,age,mortality_rate,yld_rate
flu,female,40+,0.001,0.002
flu,male,40+,0.003,0.004
"""
RISKS = """risk,category,years_since,prevalence,price_elasticity
smoking,never,,0.5,
smoking,current,,0.25,0.4
smoking,former,0,0.05,
smoking,former,1,0.2,
"""
TRANSITIONS = """risk,transition,from_category,to_category,probability
smoking,uptake,never,current,0.02
smoking,cessation,current,former,0.7
"""
RELATIVE_RISKS = """risk,category,years_since,disease,rate,relative_risk
smoking,current,,chd,,3
smoking,former,0,chd,,2
smoking,former,1,chd,,1.5
smoking,current,,other_causes,,1.2
"""
DRAWS = """disease,measure,sex,age,draw_0,draw_7
chd,incidence,female,40 to 42,0.0011,0.0012
chd,incidence,male,40 to 42,0.0041,0.0042
"""
TRENDS = """cause,sex,age_start,age_end,year,rate
all_causes,female,0,125,2020,0.02
all_causes,male,0,125,2020,0.04
all_causes,female,0,125,2030,0.01
all_causes,male,0,125,2030,0.03
"""
EVERY_TABLE = {
    "population": POPULATION,
    "diseases": DISEASES,
    "acute_diseases": ACUTE,
    "risks": RISKS,
    "risk_transitions": TRANSITIONS,
    "relative_risks": RELATIVE_RISKS,
    "draws": DRAWS,
    "mortality_trends": TRENDS,
}


def write(folder, **tables):
    folder.mkdir(exist_ok=True)
    for name, text in {"population": POPULATION, "diseases": DISEASES, **tables}.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


def read(folder, **tables):
    return read_folder(write(folder, **tables))


def problems(folder, **tables):
    with pytest.raises(BlameError) as caught:
        read(folder, **tables)
    return caught.value.problems


def with_column(text, name, *values):
    """Add a column, with one value for all rows or one for each."""
    header, *rows = text.splitlines()
    cells = values * len(rows) if len(values) == 1 else values
    return (
        "\n".join([f"{header},{name}", *(f"{row},{it}" for row, it in zip(rows, cells, strict=True))]) + "\n"
    )
