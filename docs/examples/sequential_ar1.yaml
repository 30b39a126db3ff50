description: The AR(1) of the papers on sequential procedures, with a mean of 100 and a start at 0, to within 3.75%.
process:
  # The start is that of the AR(1) itself, before the offset is added.
  ar1: {phi: 0.995, unit: innovation, offset: 100, start: -100}
estimator:
  stopping: {rule: [batch_means, auto], relative: 0.0375}
n: 400000
reps: 500
