known_variance:
  sigma2: null
  chains: 1
