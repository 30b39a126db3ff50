iid:
  distribution: normal
  probability: 0.5
