split_ess:
  interval: z
