"""Our branch, price and cut for both routing problems. Start reading at ``solve.py``."""
