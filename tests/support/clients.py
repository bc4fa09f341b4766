"""Flask test clients that act as a person on the pages, or as a program with a token."""

from flask.testing import FlaskClient
from itsdangerous import URLSafeTimedSerializer

from qc_service.accounts.logins import start_login
from qc_service.accounts.tokens import create_token
from qc_service.roles import SERVICE


def page_client(app, user=None) -> FlaskClient:
    """Logged in as `user`, if given. It sends a valid CSRF token."""
    client = app.test_client()
    with client.session_transaction() as session:
        session["csrf_token"] = "for-tests"
        if user:
            session["_user_id"] = start_login(app.extensions["plant"], user.id)
    client.environ_base["HTTP_X_CSRFTOKEN"] = URLSafeTimedSerializer(app.secret_key, "wtf-csrf-token").dumps(
        "for-tests"
    )
    return client


def api_client(app, role) -> FlaskClient:
    client = app.test_client()
    client.environ_base["HTTP_AUTHORIZATION"] = (
        f"Bearer {create_token(app.extensions['plant'], SERVICE, role, role)[1]}"
    )
    return client
