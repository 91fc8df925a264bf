"""A pretrained network as one more expert. Only `network` imports PyTorch, and only when it has to run."""
