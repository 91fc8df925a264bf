"""A process on one input that is solved exactly, in time linear in the points.

It is a sum of J basis functions h_j, whose coefficients each revert to zero at their own rate r_j:

    cov(y(s), y(t)) = Σ_j v_j h_j(s) h_j(t) exp(−r_j |s − t|)

A rate of zero is an ordinary regression coefficient. A variance v_j may be negative if the sum stays a covariance,
which is how smooth curves are made (Foreman-Mackey and others, 2017, "celerite").
"""
