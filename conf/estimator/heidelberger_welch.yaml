heidelberger_welch:
  points: 25
  degree: 2
