claim:
  statement: With 10 batches, batch means covers MA(1) at its level, and the iid interval does not.
  checks:
    - {measure: coverage, equals: nominal, within: 0.002, where: {estimator: bm}}
    - {measure: coverage, below: nominal, where: {estimator: iid}}
    - {measure: sigma2_mean, equals: exact}
  figure: coverage
  quick: {reps: 2000}
process: ma1
estimator:
  iid:
  bm: {batches: 10}
n: [200, 400, 800]
reps: 10000
exact: true
