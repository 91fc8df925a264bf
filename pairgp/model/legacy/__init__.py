"""The code that fits of formats 1 and 2 need in order to give the answers that they always gave.

Only `storage/formats.py` imports this, and nothing here fits. Change no number. It keeps those formats' words:

    team      The pairs of some sources, with the pooled experts and the target alone.
    standing  How well a team or a structure did in the fit.
    panel     A team or a structure, conditioned on data.
    voice     One Gaussian forecast on one scale. A blend averages the quantiles of several.
"""
