"""The parts of `bench/fit_judge.py`."""
