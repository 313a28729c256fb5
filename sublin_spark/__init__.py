"""Graph statistics from a few percent of a data lake, with honest confidence intervals."""
