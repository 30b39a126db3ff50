bootstrap:
  batches: null
  batch_size: politis_white
  kind: stationary
  interval: z
