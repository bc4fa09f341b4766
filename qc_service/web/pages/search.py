"""The page behind the search box."""

from flask import Blueprint, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from qc_service.errors import NotFoundError
from qc_service.lots.form_codes import lot_of_label
from qc_service.roles import EVERYONE
from qc_service.spelling.names import name_key
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import plant
from qc_service.web.navigation import may_open
from qc_service.web.search import KINDS

blueprint = Blueprint("search", __name__)

_HITS_OF_EACH_KIND = 10
_HITS_OF_ONE_KIND = 200
_LONGEST_TEXT_CHARACTERS = 500


@blueprint.get("/search")
@allow(*EVERYONE)
def index() -> ResponseReturnValue:
    """Go to the lot of a label, or to the only exact hit. Otherwise list the hits of every kind, or more of `kind`."""
    text = forms.text("q")[-_LONGEST_TEXT_CHARACTERS:]
    only = forms.text("kind") if forms.text("kind") in KINDS else None
    kinds = {name: kind for name, kind in KINDS.items() if only in (None, name) and may_open(kind.endpoint)}
    most = _HITS_OF_ONE_KIND if only else _HITS_OF_EACH_KIND
    with plant().read() as session:
        try:
            lot = lot_of_label(session, text)
        except NotFoundError as error:
            return render_template("search.html", error=error), 404
        if lot:
            return redirect(url_for("lots.show", lot_id=lot.id))
        hits = {name: kind.find(session, text, most + 1) for name, kind in kinds.items()} if name_key(text) else {}
    exact = [hit for some in hits.values() for hit in some if hit.exact]
    if len(exact) == 1 and not only:
        return redirect(exact[0].url)
    found = {name: sorted(some, key=lambda hit: not hit.exact) for name, some in hits.items() if some}
    return render_template("search.html", searched=text, found=found, kinds=kinds, only=only, most=most)
