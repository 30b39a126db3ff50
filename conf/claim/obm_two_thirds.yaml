defaults: [obm_degrees_of_freedom]
claim:
  statement: >-
    Overlapping batch means has the bias of batch means and 2/3 of its variance; with b batches, a ratio of
    (4b³−11b²+4b+6)/(6(b−1)³). That needs large batches, and comes late for M/M/1: the later, the heavier its load.
  source: >-
    Alexopoulos et al. (2011), a review of Meketon and Schmeiser's method; Alexopoulos et al. (2007), on the variance of
    overlapping estimators with a fixed number of batches
  prediction: obm_two_thirds
  quick: {reps: 4000, n: [200, 1000, 10000], estimator.bm.batches: [10, 20], estimator.obm.batches: [10, 20]}
process:
  ar1:
  ma1:
  mm1: {rho: [0.5, 0.8]}
n: [200, 600, 2000, 6000, 20000, 80000, 320000]
reps: 10000
exact: true
