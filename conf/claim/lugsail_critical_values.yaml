defaults: [fixed_b]
claim:
  statement: >-
    With Bartlett's window and m = bn, the 95% critical values of t² are within about 5% of those that Kurtz-Garcia and
    Flegal tabulate, plain and with each lugsail, when a negative estimate falls back on the plain one. Theirs are
    nearly always the lower. Without a lugsail there are exact values, and theirs are within 2% of those.
  source: Kurtz-Garcia and Flegal's tables, and Kiefer and Vogelsang (2005) for fixed-b critical values
  published:
    source: >-
      Kurtz-Garcia and Flegal, the fixed-b tables of
      github.com/rpkgarcia/ReplicationPackage-InferenceOptimalLugsailKernels
    measure: critical_value_squared
    reps: 50000
    where: {process: iid, distribution: normal, window: bartlett, negative: fallback, n: 1000, level: 0.95}
    by: [batch_size, lugsail]
    values:
      0.05*n: {none: 4.3101, zero: 4.8655, over: 5.2695}
      0.1*n: {none: 4.9332, zero: 6.6866, over: 8.0027}
      0.2*n: {none: 6.3950, zero: 12.0091, over: 14.3357}
      0.3*n: {none: 8.1545, zero: 18.3725, over: 18.9983}
      0.5*n: {none: 12.0350, zero: 30.7018, over: 24.4697}
  checks:
    - {measure: critical_value_squared, equals: exact}
  figure:
    x: m/n
    lines: lugsail
    width: 4.5
    log: none
    looks:
      none: {label: Bartlett, color: "#009E73", marker: ^, markersize: 5.2}
      zero: {color: "#CC79A7", marker: v}
      over: {color: "#882255", marker: <}
  table: {rows: [m/n], columns: [lugsail], digits: 2}
  quick: {reps: 10000, estimator.spectral.batch_size: [0.05*n, 0.2*n]}
estimator:
  spectral:
    batch_size: [0.05*n, 0.1*n, 0.2*n, 0.3*n, 0.5*n]
    lugsail: [none, zero, over]
    negative: fallback
    ~interval:
reps: 100000
