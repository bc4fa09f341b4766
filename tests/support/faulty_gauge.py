"""A real gauge process that meets trouble on chosen pages."""

import os
import signal
import time
from importlib import import_module

from qc_service.errors import InputError
from qc_service.gauge.files.pages import page_after
from qc_service.language.messages import Message
from qc_service.measuring.gauge_jobs import measure_pages


class FaultyGauge:
    """`troubles` maps a page's number to "refused", "killed" or "hangs"."""

    def __init__(self, gauge, troubles):
        self._gauge, self._troubles = gauge, troubles

    def run(self, job, *args, **options):
        if job is measure_pages:
            job, args = _troubled, (self._troubles, *args)
        return self._gauge.run(job, *args, **options)


def _troubled(troubles, data, setup, first):
    pages = measure_pages(data, setup, first)
    number = first
    while True:
        if troubles.get(number) == "refused":
            raise InputError(Message("The file is empty. Send it again."))
        if troubles.get(number) == "killed":
            os.kill(os.getpid(), signal.SIGKILL)
        if troubles.get(number) == "hangs":
            time.sleep(3600)
        if (page := next(pages, None)) is None:
            return
        yield page
        number = page_after(page[0].page, page[0].notes)


def read_with_a_missing_library():
    try:
        yield import_module("no_such_reader")
    except Exception as error:
        raise InputError(Message("The file is empty. Send it again.")) from error
