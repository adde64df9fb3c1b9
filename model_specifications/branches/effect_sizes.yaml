# For example.yaml, whose population is synthetic: one scenario at three sizes.
# A focused sample depends on the size, so each has its own baseline.
input_draw_count: 10
random_seed_count: 1
branches:
  - intervention:
      scenario: [baseline, less_smoking]
      scenarios: {less_smoking: {smoking: {prevalence: [0.9, 0.75, 0.5]}}}
