durbin_watson:
  batches: 20
  batch_size: null
  overlap: false
  folds: 0
  jackknife: false
