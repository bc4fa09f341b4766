import re
import string
from collections import defaultdict
from pathlib import Path

from babel.messages.pofile import read_po

from qc_service.language.i18n import _, catalogue, use_language
from qc_service.language.messages import Message, join_sentences
from tests.support.lots import add_lot
from tests.support.texts import PACKAGE, texts_in_use

RUSSIAN = PACKAGE / "language" / "locale" / "ru"


def entries_of(path):
    with path.open("rb") as file:
        return {entry.id: entry.string for entry in read_po(file) if entry.id}


def placeholders(text):
    return {(name, spec) for _literal, name, spec, _conversion in string.Formatter().parse(text) if name}


def test_every_text_has_russian():
    missing = [f"{sorted(files)[0]}: {text}" for text, files in texts_in_use().items() if text not in catalogue("ru")]
    assert not missing, "\n".join(sorted(missing))


def test_no_translation_outlives_its_text():
    assert set(catalogue("ru")) - set(texts_in_use()) == set(entries_of(RUSSIAN / "retired.po"))


def test_whatever_a_release_could_store_is_still_read_in_russian():
    for path in Path(__file__).parents[1].glob("backup/releases/*/messages.txt"):
        stored = path.read_text(encoding="utf-8").splitlines()
        assert stored and not set(stored) - set(catalogue("ru")), "move their Russian to retired.po"
    old = {"text": "Push-out force is {force:g} kN, above the limit.", "params": {"force": 43.14926}}
    with use_language("ru"):
        assert str(Message.from_json(old)) == "Усилие выпрессовки 43,1 кН соответствует норме."


def test_the_texts_have_none_of_the_words_that_the_glossary_rules_out():
    glossary = (PACKAGE.parent / "docs" / "glossary.md").read_text(encoding="utf-8")
    banned = re.findall(r"~~(.+?)~~", glossary)
    assert {"выше предела", "непринят…", "на границе", "выпуст…", "старее", "(ла)", "ни при чём"} <= set(banned)
    assert {"норма с дисками", "при допустимой", "limit with discs"} <= set(banned)
    russian = [*catalogue("ru").values(), *(path.read_text("utf-8") for path in PACKAGE.glob("help/ru/*.md"))]
    english = [*texts_in_use(), *(path.read_text("utf-8") for path in PACKAGE.glob("help/en/*.md"))]
    for words in banned:
        pattern = r"\s+".join(map(re.escape, words.split())).replace("…", r"\w*")
        whole_words = re.compile(rf"(?<!\w){pattern}(?!\w)" if words[0].isalpha() else pattern, re.IGNORECASE)
        texts = russian + english if words.isascii() and " " in words else russian  # "article" is fine in English
        assert not [text for text in texts if whole_words.search(text)], words


def test_the_built_in_model_has_a_russian_name(plant, pages):
    lot = add_lot(plant, measured="pass")
    page = pages().get(f"/lots/{lot.id}", headers={"Accept-Language": "ru"}).text
    assert "<dd>Исходная (по статье)</dd>" in page


def test_a_translation_keeps_the_placeholders_and_their_formats():
    assert not [text for text, russian in catalogue("ru").items() if placeholders(text) != placeholders(russian)]


def test_a_text_has_the_same_russian_in_every_area():
    versions = defaultdict(dict)
    for path in RUSSIAN.glob("*.po"):
        for text, russian in entries_of(path).items():
            versions[text][russian] = path.name
    assert not {text: found for text, found in versions.items() if len(found) > 1}


def test_a_stored_message_is_read_in_the_readers_language_and_decimal_mark():
    force = Message("A push-out force cannot be negative: {force} kN.", force=-1.5)
    stored = Message("{file}: {reason}", file="a.b {x}.jpg", reason=force).to_json()
    assert str(Message.from_json(stored)) == "a.b {x}.jpg: A push-out force cannot be negative: -1.5 kN."
    with use_language("ru"):
        assert str(Message.from_json(stored)) == "a.b {x}.jpg: Усилие выпрессовки не может быть отрицательным: -1,5 кН."


def test_a_text_from_an_older_release_falls_back_to_english():
    with use_language("ru"):
        assert _("No longer in the source: {n}", n=2) == "No longer in the source: 2"


def test_joined_sentences_are_stored_and_then_translated_one_by_one():
    parts = [Message("Lot {number} has already shipped in full.", number=number) for number in "123"]
    stored = join_sentences(parts).to_json()
    with use_language("ru"):
        assert str(Message.from_json(stored)) == " ".join(map(str, parts)) and "Lot" not in str(parts[0])
    assert join_sentences(parts[:1]) == parts[0]
