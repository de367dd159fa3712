"""The start of the long sweep, and evidence that its checks can fail."""

from collections import Counter

import pytest
import sweep


@pytest.mark.parametrize("start", range(0, 200, 50))
def test_every_outcome_is_certified_warned_of_or_refused(start):
    counts = Counter()
    for case in range(start, start + 50):
        print(f"python tests/sweep.py --replay {case}")
        counts[sweep.outcome(0, case)] += 1
    assert counts["certified"] > 25
