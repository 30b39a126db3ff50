ewc:
  terms: 20
