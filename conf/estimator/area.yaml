area:
  batches: 20
  batch_size: null
  weight: f0
  overlap: false
  folds: 0
  jackknife: false
