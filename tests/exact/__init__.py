"""An exact Markov chain of both twins: what the microsimulation would give with endless simulants.

    from tests.exact import CASES, solve
    from tests.exact.inputs import write

    case = CASES["quitting"]
    solution = solve(case)
    solution.blame("halys")                 # {cause: scenario less baseline, ..., "total": ...}
    solution.blame("income", horizon=20, discount=0.03)
    solution.totals("person_years")         # [baseline, scenario]

    path = write(case, tmp_path)            # the same case for the package: a toy model
    toy.model(path, case.scenario)          # or toy.both_engines(path, case.scenario), or
    vivarium_blame.run(path, configuration=toy.selecting(case.scenario))

``MEASURES`` lists the measures, and a solution also has them by year. Vary a case with
``dataclasses.replace``. Each of ``CASES`` is 100,000 men of 50, with costs and incomes:

quitting                Half of smokers quit, with relative risks of 2.5, 10 and 15, over 50 years.
quitting_20_years       The same, over 20 years.
quitting_equal_risks    All three relative risks are 10.
quitting_other_causes   Smoking also doubles other causes.
link                    Less diabetes, which raises CHD and stroke. A quarter of strokes are fatal at onset.
case_fatality           COPD's case fatality and lung cancer's incidence fall, and smoking raises both.
mixed_directions        Rates, disability and costs go up and down, for all kinds of cause; death_as_event.
lagged_categories       Half of smokers quit, with a lag of 1 to 5 years.
years_since             Risks fade after quitting, people relapse, and one of the diseases is acute.
lagged_shift            BMI, which rises with age, falls for a time, with a different lag for each cause.
shift_above             BMI falls above 30, and is held to 35. It acts on a case fatality too.
two_continuous          BMI and blood pressure fall.
risk_and_link           Less COPD, which raises the two other diseases, while smoking raises all three.
quitting_with_link      The same model, in which half of smokers quit.
by_risk                 The same again, with ``starting_cases: by_risk``.
by_continuous_risk      BMI falls, with links from diabetes and ``starting_cases: by_risk``.

The chain has yearly steps, and assumes no independence: it keeps the joint distribution of both twins'
exposures and diseases. Only the ranks of a continuous risk are approximated, by quadrature. It shares no code
with the package, which only ``inputs`` imports. A cause that a scenario cannot reach gets 0, to rounding.

It differs from the microsimulation in two ways. Its calibration is exact. And an acute disease's disability
and money always follow a person's own risk, where simulants with a continuous risk, a lag or a link on it
take the cohort's mean; no named case has such a disease. It has no net transitions, prices or curves.
"""

from tests.exact.cases import CASES
from tests.exact.chain import solve
from tests.exact.values import MEASURES

__all__ = ["CASES", "MEASURES", "solve"]
