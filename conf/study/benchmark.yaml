description: The methods that need no tuning, and other packages' defaults, on the field's hard processes.
process:
  - iid: {distribution: normal, group: gaussian}
  - ar1: {phi: [0.9, 0.99], group: gaussian}
  - ma1: {theta: -0.5, group: gaussian}
  - mm1: {rho: [0.5, 0.8, 0.9], group: queues}
  - mm1: {rho: 0.8, discipline: lifo, group: queues}
  - mg1: {rho: 0.8, service: hyperexponential, cv2: 4, group: queues}
  - metropolis: {step: [0.2, 2.4], group: samplers}
  - double_well: {height: 2, group: samplers}
  - ar1: {phi: 0.95, transform: indicator, threshold: 1.5, group: samplers}
  - iid: {distribution: lognormal, group: heavy_tails}
  - garch: {group: heavy_tails}
  - ar1: {phi: 0.9, transform: [exp, pareto], shape: 3, group: heavy_tails}
  - ar_sum: {phi: [0, 0.993], sd: [1, 0.22], group: time_scales}
  - ar_sum: {phi: [0.5, 0.99], sd: [1, 0.3], group: time_scales}
  - ar_sum: {phi: [0, 0.8, 0.98], sd: [1, 0.5, 0.3], group: time_scales}
  - Seasonal AR: {method: arma, ar: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.85], ma: [], group: cycles}
  - Cyclic AR(2): {method: arma, ar: [1, -0.9], ma: [], group: cycles}
  # That AR(2), plus 0.8 times an AR(1) with φ = 0.975.
  - Cyclic AR(2) + slow AR(1): {method: arma, ar: [1.975, -1.875, 0.8775], ma: [-0.874, 0.0246], group: cycles}
  - inventory: {group: cycles}
  # The shorter run holds too little of these: a few changes of mode, a weak slow part, and a power-law tail.
  - double_well: {height: 3, group: hardest}
  - ar_sum: {phi: [0.9, 0.998], sd: [1, 0.3], group: hardest}
  - gaussian: {covariance: 0.125*(1+k/2)^-1.5, group: hardest}
estimator:
  - auto
  - nskart
  - heidelberger_welch
  - bm
  - obm
  - obm: {batch_size: auto}
  - area: {weight: f2, overlap: true}
  - cvm: {weight: g2, overlap: true}
  - initial_sequence
  - moment_ls
  - bootstrap
  - autocorrelation: {rule: wolff}
  - blocking: {rule: jonsson}
  - spectral: {batch_size: newey_west, interval: z}
  - LLSW Bartlett: {method: spectral, batch_size: ceil(1.3*sqrt(n)), interval: fixed_b}
  - LLSW EWC: {method: ewc, terms: 0.4*n^(2/3)}
  - mcmcse: {method: bm, batch_size: auto, lugsail: over, negative: fallback, interval: z}
  - coda: {method: arma, interval: z}
  - emcee: {method: autocorrelation, rule: sokal}
  - pymbar: {method: autocorrelation, rule: first_zero}
  - pyblock: {method: blocking, rule: pyblock}
  - sandwich: {method: spectral, window: quadratic_spectral, batch_size: andrews, prewhiten: true, interval: z}
  - ArviZ: {method: split_ess}
n: [2000, 20000]
reps: 2000
timing: true
figures: false
# What the standings say of an entry.
notes:
  auto: was developed on most of these processes, which flatters it.
  LLSW Bartlett: is the Bartlett window that Lazarus, Lewis, Stock and Watson (2018) recommend.
  LLSW EWC: is the equal-weighted cosine estimator that Lazarus, Lewis, Stock and Watson (2018) recommend.
  mcmcse: is only close to that package, whose pilot for the batch size is AR(1), and which drops the lugsail below m = 6.
  emcee: is scored in all runs, though that package would refuse those shorter than 50 correlation times.
