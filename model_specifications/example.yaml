# If smoking falls by 10%, what do we gain and save, and from which diseases?
# The population is synthetic: every number in it is made up.
plugins:
  required:
    clock: {controller: vivarium_blame.components.CalendarClock}
    component_manager: {controller: vivarium_blame.components.TableManager}

components:
  vivarium_blame.components:
    - TableModel()
    - BlameObserver()

configuration:
  input_data: {artifact_path: ../artifacts/example.hdf}
  population: {population_size: 100000}
  randomness: {random_seed: 0, rate_conversion_type: exponential}
  time:
    start: {year: 2011, month: 1, day: 1}
    end: {year: 2031, month: 1, day: 1}
    step_size: 365.25
  blame:
    sampling: focused
    starting_cases: by_risk
    discount: {health: 0.03, money: 0.03}
    willingness_to_pay: 45000
  intervention:
    scenario: less_smoking
    scenarios:
      less_smoking:
        smoking: {prevalence: 0.9}
        cost: {per_year: 5000000}
      prevention:
        chd: {incidence: 0.8}
        lung_cancer: {incidence: 0.8}
  uncertainty:
    chd:
      incidence: {distribution: lognormal, sd: 0.05, age_correlation: 0.9}
    smoking:
      chd: {distribution: normal, sd: 0.1}
      lung_cancer: {distribution: normal, sd: 0.1}
