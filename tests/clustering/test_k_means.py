import numpy as np
import pytest

from rbfp.clustering.k_means import k_means


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_centres_follow_the_seeding_density(dimension):
    rng = np.random.default_rng(0)
    points = np.vstack([rng.uniform(0, 1, (900, dimension)), rng.uniform(2, 3, (300, dimension))])
    centres = k_means(points, 40)
    assert len(centres) == 40 and np.mean(centres[:, 0] < 1.5) == pytest.approx(0.75, abs=0.05)
