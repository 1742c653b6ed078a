"""Part III: compound matrices, tests of stability, and periodic orbits."""
