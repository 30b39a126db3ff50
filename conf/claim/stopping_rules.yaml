claim:
  statement: >-
    Sequential rules reach their level as ε shrinks, for a mean, a proportion and a relative precision alike. On skewed
    data a rule that may stop early falls short, and a minimum of 100 or the Chow-Robbins term makes up most or some of
    that.
  source: Govindarajulu (2004), section 4.7, on Chow and Robbins's limit as ε shrinks
  prediction: stopping_rules
  quick: {reps: 1500}
process:
  iid: {distribution: [exponential, bernoulli], probability: 0.3}
estimator:
  - stopping: {rule: sequential, minimum: [5, 100], half_width: [0.025, 0.05, 0.1, 0.2, 0.4]}
  - stopping: {rule: [chow_robbins, proportion], minimum: 5, half_width: [0.025, 0.05, 0.1, 0.2, 0.4]}
  - stopping: {rule: sequential, minimum: 5, relative: [0.025, 0.05, 0.1, 0.2, 0.4]}
n: 30000
reps: 20000
