"""From a net's markings to a Markov chain, and the numerical methods that solve it.

Matrices hold rates between different states only. A diagonal is always recomputed as a sum and
never found by subtraction, which is why stiff chains and tiny probabilities keep their digits.
"""
