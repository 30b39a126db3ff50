description: The classical interval against batch means and Bartlett, on three correlated processes.
process: [ar1, ma1, mm1]
estimator: [iid, bm, obm, spectral]
n: [500, 2000, 8000, 32000]
reps: 4000
