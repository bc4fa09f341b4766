"""What a hand scanner types."""

_LATIN = "qwertyuiopasdfghjklzxcvbnm"
_RUSSIAN = "йцукенгшщзфывапролдячсмить"


def in_russian_layout(text):
    """Return what the keys of this text give while the keyboard layout is Russian."""
    return text.translate(str.maketrans(f"{_LATIN}{_LATIN.upper()}:/.", f"{_RUSSIAN}{_RUSSIAN.upper()}Ж.ю"))
