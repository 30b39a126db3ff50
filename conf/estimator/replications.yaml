replications:
  runs: 10
