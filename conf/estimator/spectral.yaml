spectral:
  batches: 20
  batch_size: null
  window: bartlett
  lugsail: none
  prewhiten: false
