"""Part V: fractional calculus, and the stability of Caputo systems."""
