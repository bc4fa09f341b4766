import itertools

import pytest

from qc_service.spelling.names import name_key

SPELLINGS = {
    "12/a-7": ["12/A-7", "12/А-7", "12/а–7", " 12 / A — 7\t", "12/A\u22127", "12/A\u20117", "１２／Ａ－７"],
    "ctah1": ["Стан 1", "Стан1", "СТАН\xa01", "Cтaн  1", "Ст\xadан\u200b 1", "\u202aСтан 1\u202c"],
    "abekmhopctyx": ["АВЕКМНОРСТУХ", "ABEKMHOPCTYX", "авекмнорстух"],
    "oбъem": ["Объём", "Объем", "Объе\u0308м", "Объëм"],
    "hobый": ["Новый", "Новыи\u0306"],
    "12 1": ["12 1", "12\u202f 1", "12\n1", "12 \u200b 1"],
    "": ["", " ", "\u200b"],
}


@pytest.mark.parametrize(("key", "spellings"), SPELLINGS.items())
def test_spellings_of_one_name_have_the_key_that_is_stored(key, spellings):
    assert {name_key(text) for text in [*spellings, key]} == {key}


@pytest.mark.parametrize(
    "names",
    [
        ["12 1", "1 21", "121", "12-1", "12/1", "12.1", "12,1", "12_1", "12¹"],
        ["7", "07", "007"],
        ["З-1", "3-1", "О-1", "0-1"],
        ["1Б", "1В", "16", "1V"],
        ["И-5", "Й-5", "N-5", "Н-5"],
        ["Р1", "R1"],
    ],
)
def test_names_that_people_tell_apart_stay_apart(names):
    for one, other in itertools.combinations(names, 2):
        assert name_key(one) != name_key(other)
