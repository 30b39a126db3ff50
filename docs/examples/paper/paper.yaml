plugins: [taper.py]
process:
  ar1: {phi: 0.9}
  arma: {ar: [0.5, 0.3], ma: [0.4]}
estimator:
  TBM: {method: tapered, overlap: true}
  obm:
  bm:
  batch_size: [20, 28, 40, 56, 80, 112, 160, 224]
n: [5000, 10000, 20000, 40000]
level: [0.9, 0.95]
reps: 1000
exact: true
out: results/paper

figures:
  errors:
    measure: [bias, variance, mse]
    where: {n: 5000}
    looks:
      TBM: {label: TBM, color: crimson, marker: o}
      obm: {label: OBM, color: navy, marker: s}
      bm: {label: NBM, color: grey, marker: ^}
    notes: false
    width: 6.5

tables:
  coverage:
    measure: coverage
    where: {n: 5000, batch_size: [20, 112]}
    rows: [m, estimator]
    columns: [process, level]
    exact: false
    caption: Coverage of the intervals for the mean.
    label: tab:coverage
    width: 470
