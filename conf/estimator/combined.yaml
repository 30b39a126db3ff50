combined:
  batches: 20
  batch_size: null
  weight: f0
