"""An ADMM for balancing that iterates on the few cells that the converter will serve.

Charge is measured in periods of full duty. With a cell's distance a from the mean, its summed duty
U, and S = ΣU over all cells, half the cost of a step is

    ½ Σ (a + U)² + ½ coupling · S² − pull · S + ½ effort · Σ u².

One side of the splitting is this cost with the limits on charge, and is solved exactly. The other
is the converter's budget, ‖u‖₁ ≤ 1.
"""
