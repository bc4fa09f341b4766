"""The parts of tests/lots/test_any_order.py.

A step is a function that takes the `Works`. It calls a use case, makes the same change on the lot's `Paper`, and calls
`works.check`. To add one, write it in a module here and give it a weight in the test's STEPS.
"""

import pkgutil

import pytest

pytest.register_assert_rewrite(*(module.name for module in pkgutil.iter_modules(__path__, f"{__name__}.")))
