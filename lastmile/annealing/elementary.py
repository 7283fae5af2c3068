"""exp and log as plain arithmetic, so that the loops that call them vectorise."""

import numpy as np

from lastmile.annealing.compiled import kernel

_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


@kernel
def decay(z: float) -> float:
    """exp(−z) for z ≥ 0, within 1e-12: the series at z / 256, squared eight times."""
    t = min(z, 60.0) * (-1 / 256)
    value = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120)))))
    for _ in range(8):
        value *= value
    return value


@kernel
def logarithm(x: float) -> float:
    """log(x) for x > 0, within 1e-12: the exponent's bits plus the atanh series of the mantissa."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    t = (mantissa - 1) / (mantissa + 1)
    s = t * t
    series = 1 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * (1 / 9 + s * (1 / 11 + s * (1 / 13))))))
    return float(np.int32(exponent)) * 0.6931471805599453 + 2 * t * series
