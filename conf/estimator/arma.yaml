arma:
  p: aic
  q: 0
