import pytest


@pytest.fixture(params=["native", "scip", "lemon"])
def backend(request):
    if request.param == "lemon":
        request.getfixturevalue("lemon")
    return request.param
