"""Compiled kernels: bare arrays in and out, no checks. docs/method.md explains them."""
