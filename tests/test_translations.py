import string
from collections import defaultdict

from babel.messages.pofile import read_po

from qc_service.i18n import _, catalogue, number, use_language
from qc_service.messages import Message
from tests.support.texts import PACKAGE, texts_in_use


def placeholders(text):
    return {(name, spec) for _literal, name, spec, _conversion in string.Formatter().parse(text) if name}


def test_every_text_has_russian():
    missing = [f"{sorted(files)[0]}: {text}" for text, files in texts_in_use().items() if text not in catalogue("ru")]
    assert not missing, "\n".join(sorted(missing))


def test_no_translation_outlives_its_text():
    assert not set(catalogue("ru")) - set(texts_in_use())


def test_a_translation_keeps_the_placeholders_and_their_formats():
    assert not [text for text, russian in catalogue("ru").items() if placeholders(text) != placeholders(russian)]


def test_a_text_has_the_same_russian_in_every_area():
    versions = defaultdict(dict)
    for path in (PACKAGE / "locale" / "ru").glob("*.po"):
        with path.open("rb") as file:
            for entry in read_po(file):
                versions[entry.id][entry.string] = path.name
    assert not {text: found for text, found in versions.items() if text and len(found) > 1}


def test_a_stored_message_is_read_in_the_readers_language_and_decimal_mark():
    force = Message("A push-out force cannot be negative: {force} kN.", force=-1.5)
    stored = Message("{file}: {reason}", file="a.b {x}.jpg", reason=force).to_json()
    assert str(Message.from_json(stored)) == "a.b {x}.jpg: A push-out force cannot be negative: -1.5 kN."
    with use_language("ru"):
        assert str(Message.from_json(stored)) == "a.b {x}.jpg: Усилие выпрессовки не может быть отрицательным: -1,5 кН."


def test_a_text_from_an_older_release_falls_back_to_english():
    with use_language("ru"):
        assert _("No longer in the source: {n}", n=2) == "No longer in the source: 2"


def test_a_number_that_rounds_to_zero_has_no_minus_sign():
    assert [number(-0.01, ".1f"), number(-0.1, ".1f"), number(None)] == ["0.0", "-0.1", "—"]
