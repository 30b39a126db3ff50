ar_sum:
  phi: [0.5, 0.99]
  sd: [1, 0.3]
