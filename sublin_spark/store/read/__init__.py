"""Reads a store: lookups, frames of blocks, exact counts and edge samples."""
