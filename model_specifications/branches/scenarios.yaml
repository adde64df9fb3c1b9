# For example.yaml, whose population is synthetic: both scenarios and their baseline, with uncertainty.
input_draw_count: 10
random_seed_count: 2
branches:
  - intervention:
      scenario: [baseline, less_smoking, prevention]
