"""The toy model with BMI, salt and diabetes, which raises CHD. All numbers are synthetic."""

import io

import pandas as pd

from tests import toy

EXPOSURES = """\
risk,sex,age,distribution,mean,sd
bmi,female,60-69,lognormal,27,5
bmi,female,70+,lognormal,26,4.5
bmi,male,60+,normal,28,4
salt,both,60+,gamma,9,3
"""
DOSE_RESPONSES = """\
risk,disease,relative_risk,per,exposure,minimum,maximum,lag_start,lag_end
bmi,diabetes,2.0,5,,21,50,,
bmi,chd,1.3,5,,21,50,1,3
bmi,flu,1.4,,10,,,,
bmi,flu,1.0,,23,,,,
bmi,flu,2.5,,55,,,,
salt,chd,1.05,1,,5,,,
"""
LINKS = """\
source,disease,sex,relative_risk
diabetes,chd,female,2.8
diabetes,chd,male,2.1
"""
LOSE_ONE = {"bmi": {"exposure": {"shift": -1}}}


def table(text):
    return pd.read_csv(io.StringIO(text))


def tables(*, smoking=False, **texts):
    """``texts`` replace or add tables, and None removes one."""
    found = toy.tables(smoking=smoking)
    diabetes = toy.CELLS.assign(
        disease="diabetes",
        prevalence=0.15,
        incidence=0.02,
        remission=0.01,
        case_fatality=0.02,
        disability_weight=0.06,
        cost_first_year=0,
        cost_prevalent=1500,
    )
    found["diseases"] = pd.concat([found["diseases"], diabetes])
    texts = {"exposures": EXPOSURES, "dose_responses": DOSE_RESPONSES, "disease_links": LINKS} | texts
    return found | {name: table(text) for name, text in texts.items() if text}


def build(folder, **options):
    return toy.build(folder, tables(**options))
