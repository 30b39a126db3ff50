description: Processes that played no part in the design of auto.
process:
  - ear1: {phi: 0.8}
  - arma: {ar: [0.6, 0.35], ma: [-0.3]}
  - geo_g1: {arrival: 0.2, service: [0.6, 0, 0, 0, 0, 0, 0, 0.4]}
  - mm1_queue_length: {rho: 0.85, count: waiting}
  - markov: {transition: [[0.99, 0.01, 0], [0.02, 0.97, 0.01], [0, 0.05, 0.95]], reward: [0, 1, 10]}
  - iid: {distribution: bernoulli, probability: 0.01}
  - mm1: {rho: 0.85, discipline: random}
  - mg1: {rho: 0.7, service: lognormal, cv2: 2}
  - ar1: {phi: 0.97, transform: square}
  - Weekly AR: {method: arma, ar: [0, 0, 0, 0, 0, 0, 0.9], ma: [0.5]}
  - Slow swing: {method: arma, ar: [1.96, -0.965], ma: []}
  - ar1: {phi: 0.995, transform: pareto, shape: 2.1}
estimator: auto
n: [2000, 20000]
reps: 4000
