moment_ls:
  delta: null
  interval: z
