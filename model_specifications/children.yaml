# A child model of stock Vivarium parts, scored by the chance of each averted death. Every number is synthetic.
# A vaccine prevents some diarrhoea, and oral rehydration salts make it less often fatal.
plugins:
  required:
    component_configuration_parser: {controller: vivarium.public_health.CausesConfigurationParser}

components:
  vivarium_blame.components:
    - ReservedPopulation()
    - BlameObserver()
  vivarium.public_health:
    - FertilityDeterministic()
    - Risk('risk_factor.wasting')
    - RiskEffect('risk_factor.wasting', 'cause.diarrhoea.excess_mortality_rate')
    - treatment.Intervention('intervention.vaccine')
    - treatment.InterventionEffect('intervention.vaccine', 'cause.diarrhoea.incidence_rate')
    - treatment.Intervention('intervention.salts')
    - treatment.InterventionEffect('intervention.salts', 'cause.diarrhoea.excess_mortality_rate')
    - ResultsStratifier()
    - MortalityObserver()
  causes:
    diarrhoea:
      data_sources: {cause_specific_mortality_rate: 0.004}
      states:
        susceptible: {}
        diarrhoea:
          data_sources: {prevalence: 0.04, disability_weight: 0.1, excess_mortality_rate: 0.1}
      transitions:
        onset: {source: susceptible, sink: diarrhoea, transition_type: rate, data_sources: {transition_rate: 2.0}}
        recovery: {source: diarrhoea, sink: susceptible, transition_type: rate, data_sources: {transition_rate: 52.0}}

configuration:
  input_data: {artifact_path: ../artifacts/example.hdf}
  population: {population_size: 20000, initialization_age_min: 0, initialization_age_max: 5, untracking_age: 5}
  fertility: {number_of_new_simulants_each_year: 4000}
  mortality: {data_sources: {all_cause_mortality_rate: 0.015}}
  randomness: {random_seed: 0, key_columns: [entrance_time, age], map_size: 250000}
  time:
    start: {year: 2013, month: 1, day: 1}
    end: {year: 2014, month: 1, day: 1}
    step_size: 5

  risk_factor.wasting: {distribution_type: dichotomous, data_sources: {exposure: 0.125}}
  risk_effect.wasting_on_cause.diarrhoea.excess_mortality_rate:
    data_sources: {relative_risk: 3.0, population_attributable_fraction: 0.2}
  intervention.vaccine: {distribution_type: dichotomous, data_sources: {exposure: 0.8}}
  intervention_effect.vaccine_on_cause.diarrhoea.incidence_rate:
    data_sources: {relative_risk: 0.7, population_attributable_fraction: 0}
  intervention.salts: {distribution_type: dichotomous, data_sources: {exposure: 0.5}}
  intervention_effect.salts_on_cause.diarrhoea.excess_mortality_rate:
    data_sources: {relative_risk: 0.6, population_attributable_fraction: 0}

  blame:
    synthetic: true
    scoring: expected
    baseline:
      intervention.vaccine: {data_sources: {exposure: 0}}
      intervention.salts: {data_sources: {exposure: 0}}
