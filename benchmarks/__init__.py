"""Speed and memory targets. ``python -m benchmarks [PAPER...]`` measures them."""
