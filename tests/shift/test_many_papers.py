"""Forms, labels and certificates for many lots in one PDF."""

from qc_service.certificates.issuing import issue_certificate, withdraw_certificate
from qc_service.lots.disposition import decide
from qc_service.lots.record import correct_lot
from tests.support.lots import INSPECTOR, add_lot
from tests.support.page_forms import form_on
from tests.support.pdfs import opened, words


def query(*lots):
    return "?lots=" + ",".join(str(lot.id) for lot in lots)


def test_each_lot_gets_one_page_in_the_order_given_and_a_bad_choice_is_refused(plant, pages):
    first, second, void = (add_lot(plant, number) for number in ("A-1", "A-2", "A-3"))
    for paper in ("forms", "labels"):
        document = opened(pages("operator").get(f"/lots/{paper}.pdf{query(second, first, second)}"))
        assert [words([page]).partition("Lot ")[2][:3] for page in document] == ["A-2", "A-1"]
    decide(plant, INSPECTOR, void.id, "void", "Entered twice")
    assert "A-3: The lot is void" in pages().get(f"/lots/forms.pdf{query(first, void)}").text
    for choice in ("", "?lots=1,x", query(*[first] * 201)):
        assert "Choose from 1 to 200 lots" in pages().get(f"/lots/forms.pdf{choice}").text


def test_missing_certificates_are_issued_on_request_and_only_valid_ones_are_printed(plant, pages):
    has, withdrawn, changed = (add_lot(plant, number, measured="pass") for number in ("has", "withdrawn", "changed"))
    held = add_lot(plant, "held", measured="fail")
    issue_certificate(plant, INSPECTOR, has.id)
    withdraw_certificate(plant, INSPECTOR, issue_certificate(plant, INSPECTOR, withdrawn.id).id, "Wrong signer")
    for lot in (withdrawn, held):
        refused = pages().get(f"/lots/certificates.pdf{query(has, lot)}")
        assert refused.status_code == 409 and f"Lot {lot.lot_number} has no valid certificate" in refused.text

    path = f"/lots/certificates{query(has, withdrawn, changed, held)}"
    assert "Issue the certificates" not in pages("planner").get(path).text
    form = form_on(pages(), path)
    correct_lot(plant, INSPECTOR, changed.id, {"metres": 900}, version=None)
    for _ in range(2):  # a second click issues nothing more
        form.send(pages(), signer="Head of QC")
    page = pages().get(path).text
    assert "Certificates issued: 1." in page and "2 of 4" in page and "Left out: the lot may not ship" in page
    printed = words(opened(pages("planner").get(f"/lots/certificates.pdf{query(has, withdrawn)}")))
    assert "-0001 · Lot has" in printed and "-0003 · Lot withdrawn" in printed and "-0002 · Lot" not in printed
