description: Every estimator of σ² for one steady-state run, side by side.
process: [ar1, mm1, markov]
estimator:
  - iid
  - bm: {lugsail: [none, zero, over]}
  - bm: {batch_size: auto}
  - obm: {lugsail: [none, zero, over]}
  - obm: {batch_size: auto}
  - spectral: {window: [bartlett, parzen, tukey_hanning, quadratic_spectral, flat_top, truncated]}
  - spectral: {batch_size: andrews, window: quadratic_spectral}
  - ewc
  - area: {weight: [f0, f2, cos1], overlap: [false, true]}
  - cvm: {weight: [g0, g2, g4], overlap: [false, true]}
  - combined
  - regenerative: {jackknife: [false, true]}
  - arma
  - arma: {p: 1, q: 1}
  - initial_sequence: {kind: [positive, monotone, convex]}
  - replications
  - auto
n: 10000
reps: 2000
exact: true
