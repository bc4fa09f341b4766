"""Who is acting, and what each role may do. An admin may do everything."""

from dataclasses import dataclass

from qc_service.errors import ForbiddenError
from qc_service.language.messages import Message

QC, OPERATOR, PLANNER, ADMIN = "qc", "operator", "planner", "admin"
EVERYONE = (QC, OPERATOR, PLANNER, ADMIN)
ROLE_NAMES = {
    QC: Message("QC staff"),
    OPERATOR: Message("Mill operator"),
    PLANNER: Message("Planner"),
    ADMIN: Message("Administrator"),
}


@dataclass(frozen=True)
class Actor:
    name: str
    role: str

    def may(self, *roles: str) -> bool:
        return self.role == ADMIN or self.role in roles

    def require(self, *roles: str) -> None:
        if not self.may(*roles):
            raise ForbiddenError(Message("Your role ({role}) does not allow this.", role=ROLE_NAMES[self.role]))


SERVICE = Actor("", ADMIN)  # the service itself; history shows it under no person's name
COMMAND_LINE = Actor("qc", ADMIN)
