blocking:
  rule: pyblock
  interval: z
