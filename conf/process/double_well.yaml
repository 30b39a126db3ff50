double_well:
  height: 3
  step: 0.01
