inventory:
  reorder: 17
  up_to: 57
  demand: 25
  setup: 32
  price: 3
  holding: 1
  shortage: 5
