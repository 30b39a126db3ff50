iid:
  interval: t
