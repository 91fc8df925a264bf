import numpy as np
import pytest
from scipy.signal import lfilter

from pairgp.model.process.algebra.fading import fading_sums


@pytest.mark.parametrize("shape", [(1,), (50,), (50, 3), (50, 0)])
def test_fading_sums_are_scipys_filter(shape):
    values = np.asfortranarray(np.random.default_rng(0).normal(size=shape))
    values.flags.writeable = False
    assert fading_sums(values, 0.9) == pytest.approx(lfilter([1], [1, -0.9], values, axis=0), abs=1e-12)
