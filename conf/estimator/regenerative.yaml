regenerative:
  state: null
  jackknife: false
  low_bias: false
