claim:
  statement: >-
    With long batches, √n E[H] tends to σ t √(2/(b−1)) Γ(b/2)/Γ((b−1)/2), and n Var(H) to the matching limit. At 30
    batches the 95% interval is within 5% of that with σ known, so more batches gain little.
  source: Schmeiser (1982), on how the number of batches affects the half-length
  prediction: half_length
  quick: {reps: 3000, n: 10000, process.ar1.phi: 0.5}
process: ar1
estimator:
  bm: {batches: [2, 3, 5, 10, 20, 30, 50, 100]}
n: 100000
reps: 20000
exact: true
