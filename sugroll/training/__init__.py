"""Fits the weights of the network of `finder` to random shots; `make train` runs it. Only `fitting` needs PyTorch."""
