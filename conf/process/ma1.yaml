ma1:
  theta: 0.9
