initial_sequence:
  kind: monotone
  adjust: false
