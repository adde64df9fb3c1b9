# For example.yaml, whose population is synthetic: one scenario at three sizes, and one baseline for them all.
input_draw_count: 10
random_seed_count: 1
branches:
  - intervention:
      scenario: baseline
      scenarios: {less_smoking: {smoking: {prevalence: 1.0}}}
  - intervention:
      scenario: less_smoking
      scenarios: {less_smoking: {smoking: {prevalence: [0.9, 0.75, 0.5]}}}
