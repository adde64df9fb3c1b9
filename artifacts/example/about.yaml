name: synthetic
synthetic: true
notes:
- 'Synthetic data, made up from smooth formulas. It describes no real population: do not cite its results.'
