import pytest
from flask import Flask

from qc_service.errors import InputError
from qc_service.web import forms


def read(reader, name, typed):
    with Flask(__name__).test_request_context(query_string={name: typed}):
        return reader(name)


def test_a_number_may_be_typed_with_its_fields_own_unit():
    assert read(forms.number, "bar_a_mm", "200 мм") == 200
    assert read(forms.number, "metres", "1 200м") == 1200
    assert read(forms.number, "psi_percent", "12,5 %") == 12.5
    assert read(forms.numbers, "push_out_force_kn", "44,8 кН; 46 КН, 47kN") == (44.8, 46, 47)


@pytest.mark.parametrize(
    ("name", "typed"),
    [("delta_mm", "50 мкм"), ("bar_a_mm", "20 см"), ("metres", "5 мм"), ("bar_a_mm", "2мм5"), ("bar_a_mm", "1 мм 200")],
)
def test_another_unit_or_one_inside_the_number_is_refused(name, typed):
    with pytest.raises(InputError):
        read(forms.number, name, typed)
