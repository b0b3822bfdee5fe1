"""Synthetic observers, error measures and Monte Carlo studies."""
