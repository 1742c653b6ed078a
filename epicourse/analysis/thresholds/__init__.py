"""Part II: the reproduction number and the final size."""
