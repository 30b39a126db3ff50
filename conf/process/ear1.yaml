ear1:
  phi: 0.9
