"""Fits the classifiers of the trunk and the thigh."""
