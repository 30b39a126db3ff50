claim:
  statement: >-
    When five slow chains start far apart, the χ² region from the mean of their own Bartlett estimates covers too seldom,
    and that from autocovariances about the grand mean stays near its level, as Agarwal and Vats report. Our n counts all
    five chains, and theirs one.
  source: Agarwal and Vats (2022)
  published:
    source: >-
      Agarwal and Vats (2022); the numbers are from the paper's source, in
      github.com/medhaaga/Replicated-Spectral-Variance-Estimator
    measure: coverage
    reps: 1000
    where: {level: 0.95}
    by: [estimator, n]
    values:
      Averaged: {5000: 0.71, 25000: 0.843, 50000: 0.885, 250000: 0.928, 500000: 0.944}
      Replicated: {5000: 0.956, 25000: 0.937, 50000: 0.924, 250000: 0.945, 500000: 0.952}
  figure: {x: n, ylim: [0.65, 1], width: 4.5}
  table: {rows: [n], columns: [estimator], digits: 3}
  quick: {reps: 2000, n: [5000, 25000]}
process:
  Slow VAR(1):
    method: var1
    phi: [[0.2006, 0.3992], [0.3992, 0.7994]]
    correlation: 0.9
    # These are 2, 4, 0, −4 and −2 times the steady standard deviations, 13.14 and 26.23.
    starts: [[26.28, 52.46], [52.56, 104.92], [0, 0], [-52.56, -104.92], [-26.28, -52.46]]
estimator:
  Averaged: {method: spectral, window: bartlett, batch_size: auto, chains: 5, pooling: average, interval: z}
  Replicated: {method: spectral, window: bartlett, batch_size: auto, chains: 5, pooling: replicated, interval: z}
# The last two published lengths cost nine times as much as these together. Give n=250000,500000 to check them.
n: [5000, 25000, 50000]
reps: 4000
