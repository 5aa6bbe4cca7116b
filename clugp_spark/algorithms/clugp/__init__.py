"""The default algorithm, which docs/algorithm.md explains. `pipeline` has its three steps.

Import nothing here: Sail runs tasks as threads, and they would race to import the package.
"""
