gibbs:
  correlation: 0.9
