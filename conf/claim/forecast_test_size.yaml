claim:
  statement: >-
    The Diebold-Mariano test of equal forecast accuracy, at a nominal 10%, rejects too often in short samples, and the
    more so at a longer horizon h, as Harvey, Leybourne and Newbold found. A negative estimate is taken by its absolute
    value here; our source does not say what they did.
  source: Diebold and Mariano (1995) for the test, and ForeComp for Harvey, Leybourne and Newbold's study of it
  published:
    source: Table 1 of Harvey, Leybourne and Newbold's paper of 1997; the numbers are from a secondary source, ForeComp
    measure: rejection
    percent: true
    reps: 10000
    where: {process: loss_differences, level: 0.9}
    by: [estimator, n]
    values:
      h = 1: {8: 16.7, 128: 10.3}
      h = 3: {8: 36.9, 128: 11.7}
  figure:
    width: 4.5
    looks: {h = 1: {label: $h$ = 1}, h = 3: {label: $h$ = 3}}
  table: {rows: [n], columns: [estimator], digits: 1}
  quick: {reps: 10000, n: [8, 128]}
plugins: forecast_test_size.py
process:
  Differences of squared normal errors: {method: loss_differences}
# The autocovariances up to lag h − 1, unweighted. Bartlett's window at m = 1 has lag 0 alone.
estimator:
  h = 1: {method: spectral, batch_size: 1, interval: z}
  h = 3: {method: spectral, window: truncated, batch_size: 2, interval: z, negative: absolute}
n: [8, 16, 32, 64, 128]
level: 0.9
reps: 100000
