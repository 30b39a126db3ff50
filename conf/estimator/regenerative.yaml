regenerative:
  state: null
  jackknife: false
  warmup: 0
