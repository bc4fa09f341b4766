"""Calorimeter results, and the versions of the Rк model that are fitted to them."""
