bank:
  output: closing_time
  arrival_rate: 42
  service_rate: 6
  tellers: 8
  hours: 8
  grace: 0.5
