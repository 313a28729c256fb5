"""Estimators. They see an oracle or a frame of blocks, never a file or Spark."""
