description: The twelve Gaussian processes of the ACID benchmark, with exponential, power-law and oscillating correlations.
# They are from Toraman, Fauconnier and Verstraelen (github.com/molmod/acid). Each R_k is a sum of these terms:
#   W(a)        a at lag 0
#   E(a, τ)     a/(2τ) exp(−k/τ)
#   P(a, α, θ)  a(α−1)/(2θ) (1 + k/θ)^−α
#   S(a, f, Q)  aπfQ exp(−πfk/Q) (cos bk + sin(bk)/(2ηQ)), with η = √|1/(4Q²) − 1| and b = 2πfη. The last factor is
#               1 + 2πfk at Q = ½, and has cosh and sinh below that.
process:
  Exponential:  # E(1, 5)
    method: gaussian
    covariance: 0.1*exp(-k/5)
    group: exponential
  Exponential + white:  # E(0.9, 5) + W(0.1)
    method: gaussian
    covariance: 0.09*exp(-k/5)+0.1*0^k
    group: exponential
  Two exponentials:  # E(0.5, 2) + E(0.5, 5)
    method: gaussian
    covariance: 0.125*exp(-k/2)+0.05*exp(-k/5)
    group: exponential
  Power law:  # P(1, 1.5, 2)
    method: gaussian
    covariance: 0.125*(1+k/2)^-1.5
    group: power_law
  Power law + white:  # P(0.9, 1.5, 2) + W(0.1)
    method: gaussian
    covariance: 0.1125*(1+k/2)^-1.5+0.1*0^k
    group: power_law
  Power law + exponential:  # P(0.2, 1.5, 5) + E(0.8, 2)
    method: gaussian
    covariance: 0.01*(1+k/5)^-1.5+0.2*exp(-k/2)
    group: power_law
  Critically damped:  # S(1, 0.04, 0.5)
    method: gaussian
    covariance: 0.02*pi*exp(-0.08*pi*k)*(1+0.08*pi*k)
    group: oscillator
  Critically damped + white:  # S(0.9, 0.04, 0.5) + W(0.1)
    method: gaussian
    covariance: 0.018*pi*exp(-0.08*pi*k)*(1+0.08*pi*k)+0.1*0^k
    group: oscillator
  Critically damped + overdamped:  # S(0.8, 0.04, 0.5) + S(0.2, 0.35, 0.1)
    method: gaussian
    covariance: 0.016*pi*exp(-0.08*pi*k)*(1+0.08*pi*k)+0.0222178853*exp(-0.2221557142*k)-0.0002267367264*exp(-21.76899286*k)
    group: oscillator
  Underdamped:  # S(1, 0.03, 1.4)
    method: gaussian
    covariance: 0.042*pi*exp(-0.03*pi*k/1.4)*(cos(0.1760642344*k)+sin(0.1760642344*k)/sqrt(6.84))
    group: oscillator
  Underdamped + white:  # S(0.9, 0.03, 1.4) + W(0.1)
    method: gaussian
    covariance: 0.0378*pi*exp(-0.03*pi*k/1.4)*(cos(0.1760642344*k)+sin(0.1760642344*k)/sqrt(6.84))+0.1*0^k
    group: oscillator
  Underdamped + overdamped:  # S(0.8, 0.03, 1.4) + S(0.2, 0.35, 0.1)
    method: gaussian
    covariance: 0.0336*pi*exp(-0.03*pi*k/1.4)*(cos(0.1760642344*k)+sin(0.1760642344*k)/sqrt(6.84))+0.0222178853*exp(-0.2221557142*k)-0.0002267367264*exp(-21.76899286*k)
    group: oscillator
estimator:
  - auto
  - obm: {batch_size: auto}
  - initial_sequence
  - arma
n: [256, 1024, 4096, 16384, 65536]
reps: 1000
