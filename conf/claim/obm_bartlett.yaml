claim:
  statement: >-
    Overlapping batch means, with its plain scaling, is the Bartlett spectral estimator but for end effects, which fade
    as 1/b.
  source: >-
    Alexopoulos et al. (2011) review overlapping batch means, and Flegal and Jones (2010) treat it beside spectral
    estimators
  prediction: obm_bartlett
  quick: {reps: 1000, n: 16000, process.ar1.phi: 0.5}
process: ar1
estimator:
  obm: {batches: [5, 10, 20, 40, 80, 160], scaling: plain}
  spectral: {batches: [5, 10, 20, 40, 80, 160]}
n: 80000
reps: 10000
