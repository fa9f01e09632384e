"""The sampler's log densities with their gradients, compiled by Numba and kept on disk.

PyTensor can derive these itself, but takes 10 to 60 seconds to compile each model, in every
process. The NumPy statements one folder up are the readable ones, and tests hold the two together.
"""
