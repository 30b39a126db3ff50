description: Regions from the default, and from the usual alternatives.
process:
  - var1: {dimension: [2, 10], phi: [0.5, 0.95], correlation: 0.9}
  - gibbs: {correlation: 0.99}
estimator:
  - auto
  - auto: {chains: 4}
  - bm: {batch_size: auto, lugsail: over, negative: fallback, interval: z}
n: [2000, 20000]
reps: 1000
figures: false
