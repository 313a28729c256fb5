"""Batched lookups in a graph: the one way that the papers' algorithms see it."""
