"""Read a page's links and forms, so that a test can send what a browser would."""

from dataclasses import dataclass, field
from html.parser import HTMLParser
from urllib.parse import urljoin

SCRIPT = {"X-Requested-With": "fetch"}


@dataclass
class Form:
    action: str
    values: dict = field(default_factory=dict)  # a list for each name
    is_prefilled: bool = False  # a person sees a value that they did not type

    def send(self, client, **typed):
        return client.post(self.action, data=self.values | typed, headers=SCRIPT)


class Page(HTMLParser):
    """The links of a page, and its POST forms by their actions."""

    def __init__(self, path, text):
        super().__init__()
        self.path, self.links, self.forms = path, [], {}
        self._form = self._select = None
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        if tag == "a":
            self.links.append(urljoin(self.path, attrs["href"]))
        elif tag == "form":
            self._form = Form(attrs.get("action", self.path))
            if attrs.get("method") == "post":
                self.forms[self._form.action] = self._form
        elif tag == "select":
            self._select = None if "disabled" in attrs else attrs.get("name")
        elif tag == "option" and self._select and "selected" in attrs:
            self._add(self._select, attrs["value"], shown=True)
        elif tag == "input" and self._form and "name" in attrs and "disabled" not in attrs:
            kind = attrs.get("type", "text")
            if kind not in ("checkbox", "radio") or "checked" in attrs:
                self._add(attrs["name"], attrs.get("value", ""), shown=kind in ("text", "date"))

    def _add(self, name, value, *, shown):
        self._form.values.setdefault(name, []).append(value)
        self._form.is_prefilled |= shown and bool(value)


def form_on(client, path, action=None):
    return Page(path, client.get(path).text).forms[action or path]
