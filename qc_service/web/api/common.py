"""What every area of the API shares."""

from functools import cache
from typing import Annotated, Any

from flask import Response, jsonify, make_response
from flask_openapi import APIBlueprint, Tag
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.spelling.numbers import parse_number
from qc_service.web.context import API_PREFIX

LARGEST_ID = 2**31 - 1


def _as_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError(Message("“{text}” is not a number.", text=str(value).lower()))
    return parse_number(value) if isinstance(value, str) else value


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_as_number)]
Id = Annotated[int, Field(ge=1, le=LARGEST_ID)]
SeenVersion = Annotated[str | None, Field(description="The version that you read. If it has changed, you get 409.")]


class Problem(BaseModel):
    error: str = Field(description="The cause, in the language of the Accept-Language header.")
    field: str | None = Field(None, description="The key at fault, where there is one.")


class Given(BaseModel):
    """A request's body, query or path. An unknown key is refused: a misspelt one would otherwise be lost."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    @classmethod
    def model_json_schema(cls, *args: Any, **options: Any) -> dict[str, Any]:
        """flask-openapi asks for it at every request, only to read it, and it takes milliseconds to make."""
        return super().model_json_schema(*args, **options) if args or options else _plain_schema(cls)


@cache
def _plain_schema(model: type[Given]) -> dict[str, Any]:
    return model.model_json_schema(mode="validation")


class ById(Given):
    id: Id


class Paging(Given):
    page: int = Field(1, ge=1, le=1_000_000)
    per_page: int = Field(50, ge=1, le=500)


def api_area(name: str, title: str) -> APIBlueprint:
    refusals: Any = dict.fromkeys((400, 401, 403, 404, 409, 413, 422, 429, 503, 507), Problem)
    return APIBlueprint(
        f"api_{name}",
        __name__,
        url_prefix=API_PREFIX,
        abp_tags=[Tag(name=title)],
        abp_security=[{"token": []}],
        abp_responses=refusals,
    )


def reply(model: BaseModel, status: int = 200) -> Response:
    return make_response(jsonify(model.model_dump(mode="json")), status)


def binary(mimetype: str) -> dict[str, Any]:
    """The OpenAPI description of a file."""
    return {"content": {mimetype: {"schema": {"type": "string", "format": "binary"}}}}
