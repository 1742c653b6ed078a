"""Part IV: characteristic roots, Hopf points and Lyapunov functionals."""
