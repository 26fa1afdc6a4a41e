"""Fits the weights of the network in `finding` to random shots; `make train` runs it. Only `fitting` needs PyTorch."""
