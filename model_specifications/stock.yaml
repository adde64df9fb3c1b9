# A model of stock Vivarium parts, with reserved slots and blame. Every number in it is synthetic.
# Only the lines marked "blame" differ from a model without the plugin.
plugins:
  required:
    component_configuration_parser: {controller: vivarium.public_health.CausesConfigurationParser}

components:
  vivarium_blame.components:
    - ReservedPopulation()   # blame: in place of BasePopulation()
    - BlameObserver()        # blame
  vivarium.public_health:
    - Risk('risk_factor.smoking')
    - RiskEffect('risk_factor.smoking', 'cause.angina.incidence_rate')
    - RiskEffect('risk_factor.smoking', 'cause.copd.excess_mortality_rate')
    - treatment.Intervention('intervention.statins')
    - treatment.InterventionEffect('intervention.statins', 'cause.heart_failure.excess_mortality_rate')
    - ResultsStratifier()
    - MortalityObserver()
  causes:
    chd:
      data_sources: {cause_specific_mortality_rate: 0.006}
      states:
        susceptible: {}
        angina:
          data_sources: {prevalence: 0.06, disability_weight: 0.08, excess_mortality_rate: 0.02}
        heart_failure:
          data_sources: {prevalence: 0.03, disability_weight: 0.18, excess_mortality_rate: 0.16}
      transitions:
        onset: {source: susceptible, sink: angina, transition_type: rate, data_sources: {transition_rate: 0.012}}
        decline: {source: angina, sink: heart_failure, transition_type: rate, data_sources: {transition_rate: 0.08}}
    copd:
      data_sources: {cause_specific_mortality_rate: 0.004}
      states:
        susceptible: {}
        copd:
          data_sources: {prevalence: 0.08, disability_weight: 0.2, excess_mortality_rate: 0.05}
      transitions:
        onset: {source: susceptible, sink: copd, transition_type: rate, data_sources: {transition_rate: 0.005}}

configuration:
  input_data: {artifact_path: ../artifacts/example.hdf}
  population: {population_size: 20000, initialization_age_min: 70, initialization_age_max: 90}
  randomness: {random_seed: 0, rate_conversion_type: exponential, key_columns: [entrance_time, age]}
  time:
    start: {year: 2011, month: 1, day: 1}
    end: {year: 2015, month: 1, day: 1}
    step_size: 182.625
  stratification: {default: [sex]}

  risk_factor.smoking: {distribution_type: dichotomous, data_sources: {exposure: 0.2}}
  risk_effect.smoking_on_cause.angina.incidence_rate:
    data_sources: {relative_risk: 2.25, population_attributable_fraction: 0.2}
  risk_effect.smoking_on_cause.copd.excess_mortality_rate:
    data_sources: {relative_risk: 2.25, population_attributable_fraction: 0.2}
  intervention.statins: {distribution_type: dichotomous, data_sources: {exposure: 0.8}}
  intervention_effect.statins_on_cause.heart_failure.excess_mortality_rate:
    data_sources: {relative_risk: 0.6, population_attributable_fraction: 0}

  blame:                     # blame: what switches the intervention off
    synthetic: true
    baseline:
      intervention.statins: {data_sources: {exposure: 0}}
