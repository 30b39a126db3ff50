cvm:
  batches: 20
  batch_size: null
  weight: g0
  overlap: false
  folds: 0
  jackknife: false
