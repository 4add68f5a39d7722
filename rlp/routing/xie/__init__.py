"""The methods of Xie, Ouyang and Wong."""
