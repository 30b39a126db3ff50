claim:
  statement: >-
    For AR(1) with φ = 0.99, the MSE of batch means at the automatic size, plain and with each lugsail, is as Douc, Jacob,
    Lee and Vats found with mcmcse, whose r = 1, 2 and 3 these are.
  source: Douc et al. (2022), and Vats and Flegal (2022) for the lugsails
  published:
    source: Douc et al. (2022); the numbers are read to about 3% from a plot in github.com/pierrejacob/unbiasedpoisson
    measure: mse
    reps: 400
    reading_error: 0.03
    where: {process: ar1, phi: 0.99, unit: innovation, estimator: bm, batch_size: auto}
    by: [n, lugsail]
    values:
      1e4: {none: 1.22e7, zero: 1.54e7, over: 1.95e7}
      1e5: {none: 2.8e6, zero: 3.9e6, over: 5.3e6}
      1e6: {none: 5.9e5, zero: 1.03e6, over: 1.47e6}
  figure:
    lines: lugsail
    width: 4.5
    looks:
      none: {label: NBM, color: "#0072B2", marker: s, markersize: 6.4}
      zero: {color: "#CC79A7", marker: v}
      over: {color: "#882255", marker: <}
  table: {digits: 2}
  quick: {reps: 2000, n: [1e4]}
process:
  ar1: {phi: 0.99, unit: innovation}
estimator:
  bm: {batch_size: auto, lugsail: [none, zero, over], warmup: 500}
n: [1e4, 1e5, 1e6]
reps: 4000
