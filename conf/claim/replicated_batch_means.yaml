claim:
  statement: >-
    From five stationary Gibbs chains, the χ² region from the chain means alone (Naive) covers about 0.75 at any length,
    as Gupta and Vats report. If the chains mix well, those of replicated batch means (RBM) and of the chains' averaged
    estimates (ABM) near their level. If they mix slowly, RBM covers more than ABM, but at these lengths both cover less
    than Naive. Our n counts all five chains, and theirs one.
  source: Gupta and Vats (2020)
  published:
    source: >-
      Gupta and Vats (2020); the numbers are the means of their stored replications, in github.com/dvats/RBMPaperCode
    measure: coverage
    reps: 1000
    where: {process: gibbs, level: 0.95}
    by: [correlation, estimator, n]
    values:
      0.5:
        ABM: {500: 0.895, 2500: 0.93, 5000: 0.944, 25000: 0.952, 50000: 0.959}
        Naive: {500: 0.745, 2500: 0.752, 5000: 0.767, 25000: 0.756, 50000: 0.764}
        RBM: {500: 0.891, 2500: 0.929, 5000: 0.947, 25000: 0.952, 50000: 0.957}
      0.999:
        Naive: {500: 0.75, 2500: 0.755, 5000: 0.745, 25000: 0.753, 50000: 0.734}
  figure: {x: n, panels: correlation, ylim: [0.1, 1]}
  table: {rows: [correlation, n], columns: [estimator], digits: 3}
  quick: {reps: 5000, n: [500, 2500]}
process:
  gibbs: {correlation: [0.5, 0.999]}
estimator:
  ABM: {method: bm, batch_size: sqrt, lugsail: over, chains: 5, pooling: average, interval: z, negative: fallback}
  Naive: {method: replications, runs: 5, interval: z}
  RBM: {method: bm, batch_size: sqrt, lugsail: over, chains: 5, interval: z, negative: fallback}
n: [500, 2500, 5000, 25000, 50000]
reps: 10000
