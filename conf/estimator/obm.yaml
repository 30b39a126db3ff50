obm:
  batches: 20
  batch_size: null
  scaling: unbiased
  lugsail: none
