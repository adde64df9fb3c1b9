name: synthetic
synthetic: true
notes:
- 'Synthetic data, made up from smooth formulas. It describes no real population: do not cite its results.'
labels:
  chd: CHD
  colorectal_cancer: Colorectal cancer
  copd: COPD
  diabetes: Diabetes
  lung_cancer: Lung cancer
  stroke: Stroke
  lrti: LRTI
  smoking: Smoking
  bmi: BMI
survival_only:
- smoking
