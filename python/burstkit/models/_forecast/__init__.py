"""Forecasts of a trace: a fit, and the doubt about what it did not see."""
