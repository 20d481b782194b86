"""Gaussians that gather where the flow has detail, fitted with its equations by a dense factorisation."""
