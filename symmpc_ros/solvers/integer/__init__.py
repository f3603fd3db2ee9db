"""Problems with modes: the tree, and the piecewise-affine and the switched solver on it."""
