stopping:
  rule: sequential
  half_width: 0.1
  relative: null
  minimum: 100
  interval: null
  level: null
  growth: 1.1
