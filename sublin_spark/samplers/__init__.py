"""Edge and vertex samplers. They see an oracle, never a file or Spark."""
