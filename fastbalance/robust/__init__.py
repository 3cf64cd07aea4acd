"""Robust tests: the range of a statistic over every allowed matching."""

from fastbalance.robust.curve import RobustCurve
from fastbalance.robust.mcnemar import robust_mcnemar_test
from fastbalance.robust.results import RobustTest
from fastbalance.robust.z_test import robust_z_curve, robust_z_test

__all__ = [
    "RobustCurve",
    "RobustTest",
    "robust_mcnemar_test",
    "robust_z_curve",
    "robust_z_test",
]
