bm:
  batches: 20
  batch_size: null
  lugsail: none
