"""Reads edge lists as people save them."""
