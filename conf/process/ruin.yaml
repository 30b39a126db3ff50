ruin:
  stake: 5
  goal: 10
  win: 0.45
