"""Which page each kind of result gets."""

from fastbalance.balance.results import Sample
from fastbalance.design.inference import Estimate
from fastbalance.design.power import Power
from fastbalance.design.results import Design
from fastbalance.report.balance_page import balance_page
from fastbalance.report.common_sections import proof_section, result_section
from fastbalance.report.design_page import design_page, estimate_page, power_page
from fastbalance.report.page import Page, require_page_tools, write_page
from fastbalance.report.robust_page import robust_page
from fastbalance.result import Result, Summarised
from fastbalance.robust import RobustCurve, RobustTest
from fastbalance.tables.files.atomic import FilePath, check_destination


def write_report(result: Summarised, path: FilePath) -> None:
    require_page_tools()
    check_destination(path)
    write_page(page_of(result), path)


def page_of(result: Summarised) -> Page:
    if isinstance(result, Sample):
        return balance_page(result)
    if isinstance(result, RobustTest | RobustCurve):
        return robust_page(result)
    if isinstance(result, Design):
        return design_page(result)
    if isinstance(result, Estimate):
        return estimate_page(result)
    if isinstance(result, Power):
        return power_page(result)
    proof = [proof_section(result, "")] if isinstance(result, Result) else []
    return Page(type(result).__name__, [result_section(result), *proof])
