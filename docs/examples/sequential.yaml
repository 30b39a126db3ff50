description: Five estimators inside a stopping rule, at two precisions, on M/M/1 from empty.
plugins: [halves.py]
process:
  mm1: {rho: 0.8, start: empty}
estimator:
  stopping:
    rule: [obm, heidelberger_welch, nskart, auto, halves(parts=10)]
    relative: [15%, 7.5%]
    minimum: 1000
n: 10000000
level: 0.9
reps: 1000
