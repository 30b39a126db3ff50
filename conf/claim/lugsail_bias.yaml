claim:
  statement: >-
    The relative bias of batch means with m = ⌊√n⌋, plain and with each lugsail correction, is as Vats and Flegal report.
    Theirs is the mean over ten components, each an AR(1) with φ = 0.95.
  source: Vats and Flegal (2022)
  published:
    source: Vats and Flegal (2022), Figure 4; the numbers are from their output, in github.com/dvats/LugsailPaperCode
    measure: relative_bias
    reps: 1000
    where: {process: ar1, phi: 0.95, estimator: bm, batch_size: sqrt}
    by: [lugsail, n]
    values:
      none: {5000: -0.2764, 10000: -0.1961, 50000: -0.0855, 100000: -0.0620}
      zero: {5000: -0.0840, 10000: -0.0304, 50000: 0.0031, 100000: -0.0010}
      adapt: {5000: -0.0388, 10000: 0.0056, 50000: 0.0194, 100000: 0.0096}
      over: {5000: 0.0383, 10000: 0.0918, 50000: 0.0858, 100000: 0.0603}
  checks:
    - {measure: sigma2_mean, equals: exact}
  figure:
    lines: lugsail
    width: 4.5
    looks:
      none: {label: NBM, color: "#0072B2", marker: s, markersize: 6.4}
      zero: {color: "#CC79A7", marker: v}
      adapt: {color: "#56B4E9", marker: P}
      over: {color: "#882255", marker: <}
  table: {rows: [n], columns: [lugsail], digits: 4, exact: false}
  quick: {reps: 2000, n: [5000, 10000]}
process:
  ar1: {phi: 0.95}
estimator:
  bm: {batch_size: sqrt, lugsail: [none, zero, adapt, over]}
n: [5000, 10000, 50000, 100000]
reps: 10000
exact: true
