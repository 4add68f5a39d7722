"""Figures, claims and recorded runs, for the notebooks and the families' plots."""
