import numpy as np
import pytest

from qrskit._kernels.digits import shortest


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_text_is_numpys(dtype):
    rng = np.random.default_rng(0)
    spread = rng.choice([-1, 1], 20_000) * 10 ** rng.uniform(-6, 17, 20_000)
    powers = np.r_[2.0 ** np.arange(-20, 60), 10.0 ** np.arange(-6, 18)].astype(dtype)
    edges = [powers, np.nextafter(powers, dtype(0)), np.nextafter(powers, dtype(np.inf))]
    values = np.concatenate([spread, spread.round(3), *edges, [0, -0.0, np.nan, np.inf]])
    values, unusual = values.astype(dtype), []

    def otherwise(row):
        unusual.append(row)
        return str(values[row])

    found = shortest(values.astype(np.float64), np.finfo(dtype).nmant + 1, otherwise)
    assert found == list(map(str, values))
    assert len(unusual) < 0.7 * len(values)
