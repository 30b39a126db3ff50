markov:
  transition: [[0.9, 0.1], [0.2, 0.8]]
  reward: null
