"""The experts: each is one way to forecast a target. `expert.py` has the protocol, and `registry.py` lists them."""
