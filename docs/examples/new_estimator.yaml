# 1.5 OBM(m) − 0.5 OBM(m/2) has half the bias of OBM. This sets its exact MSE beside OBM's, at many sizes.
process:
  ar1: {phi: 0.9}
estimator:
  combination:
    of: obm
    sizes: [1, 0.5]
    weights: [1.5, -0.5]
    batch_size: [20, 30, 40, 50, 60, 80, 100, 130, 160, 200, 260, 320, 400, 500, 640]
  obm:
    batch_size: [20, 30, 40, 50, 60, 80, 100, 130, 160, 200, 260, 320, 400, 500, 640]
n: [5000, 20000, 100000]
reps: 0
