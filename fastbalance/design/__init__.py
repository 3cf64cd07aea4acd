"""Synthetic design: which units of a panel to treat."""

from fastbalance.design.api import design_experiment, load_design
from fastbalance.design.results import Design
from fastbalance.design.scoring import score_sets

__all__ = ["Design", "design_experiment", "load_design", "score_sets"]
