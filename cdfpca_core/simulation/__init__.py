"""Simulated records with known truth: the standard bridge, the hard cases and the example."""

from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE, Simulation, simulate

__all__ = ["RESPONSE", "TEMPERATURE", "Simulation", "simulate"]
