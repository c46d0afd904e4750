"""The names that docstring examples take as imported."""

import numpy as np
import pytest
import xarray as xr

import smoothx


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace.update(np=np, xr=xr, smoothx=smoothx)
