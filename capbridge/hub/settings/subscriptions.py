"""Who is told of which alerts."""

import re
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, ValidationInfo, model_validator

from capbridge.eas.codes import EVENTS
from capbridge.hub.filters import Filter, FilterError
from capbridge.hub.settings.secret import SecretSetting
from capbridge.hub.settings.values import DataPath, Named, distinct_names
from capbridge.places.names import is_known


def _listed(given: object) -> object:
    if given == []:
        raise ValueError("an empty list would match nothing; leave the key out to match anything")
    return [given] if isinstance(given, str) else given


def _can_match(value: str, info: ValidationInfo) -> str:
    """A filter that silently matches nothing hides warnings."""
    name, value = info.field_name or "", value.strip()
    try:
        Filter.of([(name, value)])
    except FilterError as error:
        raise ValueError(str(error)) from None
    if name == "location" and not is_known(value):
        raise ValueError(f"{value} is no known SAME location")
    if name == "event" and re.fullmatch("[A-Z]{3}", value) and value not in EVENTS:
        raise ValueError(f"{value} is no known SAME event code; if it is meant, use lower case")
    if name == "status" and value.lower() == "draft":
        raise ValueError("a Draft is never sent")
    return value


Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]
Values = Annotated[tuple[Annotated[str, AfterValidator(_can_match)], ...], BeforeValidator(_listed)]


class SubscriptionSettings(Named):
    webhook: SecretSetting | None = None
    secret: SecretSetting | None = None
    ca: DataPath | None = None
    apprise: SecretSetting | None = None
    area: Names = ()
    location: Values = ()
    zone: Values = ()
    event: Values = ()
    severity: Values = ()
    status: Values = ()
    volcano: Values = ()
    colour: Values = ()

    @model_validator(mode="after")
    def _has_one_way_out(self) -> "SubscriptionSettings":
        if (self.webhook is None) == (self.apprise is None):
            raise ValueError("give exactly one of webhook and apprise")
        if self.webhook and not self.secret:
            raise ValueError("a webhook needs a secret; `openssl rand -base64 32` makes one")
        if self.apprise and (self.secret or self.ca):
            raise ValueError("secret and ca belong to a webhook")
        return self


Subscriptions = Annotated[tuple[SubscriptionSettings, ...], distinct_names("subscription")]
