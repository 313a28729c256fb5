"""Checks that the statistical tests share."""

import numpy as np
from scipy import stats

LEVEL = 0.001


def assert_covers(estimates, truth, confidence=0.95):
    """Fails if the intervals hold the truth significantly less often than they promise."""
    assert not any(e.exact for e in estimates), "sampling was not forced"
    covered = sum(e.low <= truth <= e.high for e in estimates)
    test = stats.binomtest(covered, len(estimates), confidence, alternative="less")
    assert test.pvalue > LEVEL, f"only {covered} of {len(estimates)} intervals hold {truth}"


def assert_unbiased(values, truth):
    """Fails if the values' mean is significantly far from the truth."""
    assert np.std(values) > 0, "sampling was not forced"
    test = stats.ttest_1samp(values, truth)
    assert test.pvalue > LEVEL, f"the mean is {np.mean(values) / truth:.4f} of the truth"


def assert_uniform(counts):
    """Fails if the counts, zeros included, are significantly uneven."""
    assert stats.chisquare(counts).pvalue > LEVEL
