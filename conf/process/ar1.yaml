ar1:
  phi: 0.9
  start: stationary
  unit: variance
  transform: none
  scale: 1
  threshold: 0
  shape: 5
  spread: 1
  starts: null
