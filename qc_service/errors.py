"""Refusals that a person can act on. Commands exit 2 on them, the API answers 4xx and pages show the message."""

from qc_service.language.messages import Message


class InputError(ValueError):
    """The input cannot be used. `field` names the form field or JSON key at fault, where there is one."""

    def __init__(self, message: Message, field: str | None = None) -> None:
        super().__init__(message, field)
        self.message = message
        self.field = field

    def __str__(self) -> str:
        return str(self.message)


class TooLargeError(InputError):
    """A stated limit of size is exceeded."""


class NotFoundError(InputError):
    """There is no such record."""


class ConflictError(InputError):
    """The request is well formed, but clashes with what is stored."""


class RepeatedLotError(ConflictError):
    """Another lot has this number. `lot_id` is its id, if that is known."""

    def __init__(self, message: Message, field: str | None = None, lot_id: int | None = None) -> None:
        super().__init__(message, field)
        self.lot_id = lot_id


class ForbiddenError(InputError):
    """This person's role does not allow it."""


class ChildStartError(ChildProcessError):
    """The process that reads files cannot start or load its libraries. It is no InputError: no file is to blame.

    Like any OSError it is an outage, so work that meets it is kept and tried again. Its text is for the log.
    """

    message = Message(
        "The service cannot start the program that reads files. The file is not the cause. "
        "Tell the administrator: the cause is in the log."
    )
