garch:
  omega: 0.1
  alpha: 0.1
  beta: 0.8
  transform: square
