claim:
  statement: >-
    In a regression with autocorrelated regressors and errors, the bias of Bartlett's estimate at Andrews' bandwidth,
    and the coverage of the 90% region for β, are as Vats and Flegal report. Each lugsail lessens the bias. The over
    lugsail adds 0.03 to 0.06 to the coverage, and the others 0.02 or less, so that all still fall short. They take the
    region's bandwidth from the scores, and mend an estimate that is not positive definite in a way that our fallback
    only nears.
  source: Vats and Flegal (2022), and Andrews (1991) for the bandwidth
  published:
    - source: Vats and Flegal (2022), Figure 3; the numbers are from their output, in github.com/dvats/LugsailPaperCode
      measure: relative_bias
      reps: 1000
      where: {process: regression, output: scores, negative: keep}
      by: [n, phi, lugsail]
      values:
        100:
          0.5: {none: -0.28907, zero: -0.20864, adapt: -0.18414, over: -0.15269}
          0.7: {none: -0.44552, zero: -0.35729, adapt: -0.32555, over: -0.28878}
          0.9: {none: -0.77712, zero: -0.73574, adapt: -0.71614, over: -0.7014}
        500:
          0.5: {none: -0.12551, zero: -0.05127, adapt: -0.03451, over: 0.01621}
          0.7: {none: -0.18803, zero: -0.09177, adapt: -0.06673, over: -0.00499}
          0.9: {none: -0.36114, zero: -0.25425, adapt: -0.21842, over: -0.16495}
        1000:
          0.5: {none: -0.09912, zero: -0.03661, adapt: -0.02382, over: 0.02391}
          0.7: {none: -0.13026, zero: -0.04727, adapt: -0.02795, over: 0.03244}
          0.9: {none: -0.26877, zero: -0.16731, adapt: -0.1379, over: -0.0754}
    - source: The same, Table 2
      measure: coverage
      reps: 1000
      where: {process: regression, output: coefficients, negative: fallback, level: 0.9}
      by: [n, phi, lugsail]
      values:
        500:
          0.5: {none: 0.825, zero: 0.837, adapt: 0.838, over: 0.861}
          0.7: {none: 0.757, zero: 0.774, adapt: 0.769, over: 0.798}
          0.9: {none: 0.553, zero: 0.532, adapt: 0.529, over: 0.573}
        1000:
          0.5: {none: 0.84, zero: 0.851, adapt: 0.852, over: 0.869}
          0.7: {none: 0.821, zero: 0.842, adapt: 0.841, over: 0.867}
          0.9: {none: 0.661, zero: 0.672, adapt: 0.67, over: 0.717}
  figure:
    kind: coverage
    x: phi
    lines: lugsail
    where: {output: coefficients, negative: fallback, n: [500, 1000]}
    looks:
      none: {label: Bartlett, color: "#009E73", marker: ^, markersize: 5.2}
      zero: {color: "#CC79A7", marker: v}
      adapt: {color: "#56B4E9", marker: P}
      over: {color: "#882255", marker: <}
  table: {rows: [n, phi], columns: [lugsail], measures: [coverage], digits: 3, where: {output: coefficients, negative: fallback, n: [500, 1000]}}
  quick: {reps: 1000, n: [100, 500, 1000], process.regression.phi: 0.5}
process:
  regression: {phi: [0.5, 0.7, 0.9], output: [scores, coefficients], start: standard}
estimator:
  spectral: {batch_size: andrews, lugsail: [none, zero, adapt, over], interval: z, negative: [keep, fallback]}
n: [100, 500, 1000]
level: 0.9
reps: 6000
