combination:
  of: [obm]
  sizes: [1]
  weights: least_variance
  batches: 20
  batch_size: null
