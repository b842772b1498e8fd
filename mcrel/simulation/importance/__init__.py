"""The accelerated method estimates the indices by importance sampling.

An index is the mean of a loss f(x) over the states x of the system, under their *nominal distribution* p. States are
drawn instead from a mixture q = Σ a_k q_k of *proposal distributions* that favour losses, and each is weighted by its
likelihood ratio:

    E_p[f] = E_q[f(x) p(x) / q(x)].

The estimate is unbiased for any shares a_k. The nominal distribution is always one of the proposals, with a share of at
least 1/16, so that no weight is above 16. A pilot run, whose samples are thrown away, chooses the other proposals and
the shares that give the least variance.

The defensive mixture is that of T. Hesterberg, "Weighted average importance sampling and defensive mixture
distributions", Technometrics 37 (1995). The weights against the whole mixture follow A. Owen and Y. Zhou, "Safe and
effective importance sampling", Journal of the American Statistical Association 95 (2000).
"""
