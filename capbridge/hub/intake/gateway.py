"""Bulletins, and other agencies' CAP, into the hub."""

import asyncio
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from sqlalchemy import Connection

from capbridge.errors import LimitError
from capbridge.hub.hub import Hub
from capbridge.hub.intake.live_code import pass_live_code_test
from capbridge.hub.intake.readings import (
    CAP_KIND,
    cap_inside,
    convert_with_history,
    read_cap,
    released,
    submissions_of,
)
from capbridge.hub.originators import Originator, permission_faults
from capbridge.hub.peers import Turn
from capbridge.hub.publishing.approval import Held, subject_of
from capbridge.hub.publishing.lane import Lane, is_urgent
from capbridge.hub.records import Ground, Receipt, Refusal, Submission
from capbridge.hub.store import holds
from capbridge.hub.store.holds import Hold, Kind
from capbridge.hub.store.log import Action
from capbridge.products.convert import read_product
from capbridge.products.framing import Product, split_products
from capbridge.products.reading import Context, Outcome, ProductError, Reading, fingerprint
from capbridge.textfile import looks_like_xml

NWS_SENDER = "w-nws.webmaster@noaa.gov"
# A held product whose own end cannot be read stops calling for an operator after this long.
HOLD_LIFE = timedelta(hours=24)


@dataclass(frozen=True, slots=True)
class Taken:
    """What became of one product."""

    kind: str
    outcome: Outcome
    reason: str | None = None
    ids: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()


class Gateway:
    """Bad input gives a result and a log entry. Only a failing store raises: try again then."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._settings = hub.config.product_context(hub.clock())
        self._lane = Lane(2)

    async def take(
        self, data: bytes, originator: Originator, *, received: datetime | None = None
    ) -> list[Taken]:
        """A file of products. One that is CAP, bare or under a heading, is taken as CAP."""
        if looks_like_xml(data):
            return [await self.take_cap(data, originator)]
        try:
            async with self._lane.place(urgent=is_urgent([data])):
                products = await asyncio.to_thread(split_products, data)
        except (LimitError, ProductError) as error:
            await self._hub.record_refusal(originator.name, str(error), data)
            return [Taken("unknown", Outcome.REJECTED, str(error))]
        context, taken = self.context(received), {}
        urgent = [is_urgent([product.text.encode()]) for product in products]
        # A file's tsunami bulletins go first, in their own order, if one of them is a warning.
        warns = any(urgent)
        early = [warns and ".TS." in product.text for product in products]
        for at in sorted(range(len(products)), key=lambda at: not early[at]):
            async with self._lane.place(urgent=early[at] or urgent[at]):
                taken[at] = await self._take_product(products[at], originator, context)
        return [taken[at] for at in range(len(products))]

    async def take_cap(
        self, data: bytes, originator: Originator, *, warnings: tuple[str, ...] = ()
    ) -> Taken:
        """It is published as it is. With `products.eas = "all"`, NWS's also gets a copy of ours."""
        try:
            receipt = await self._hub.publish(
                Submission(data, originator, warnings=warnings, by_channel=True)
            )
        except Refusal as refusal:
            outcome = Outcome.HELD if isinstance(refusal, Held) else Outcome.REJECTED
            return Taken(CAP_KIND, outcome, str(refusal))
        record = receipt.record
        taken = Taken(CAP_KIND, Outcome.CONVERTED, None, (record.id,), record.warnings)
        if self._hub.config.products.eas != "all" or record.identity.sender != NWS_SENDER:
            return taken
        context = self.context(None)
        reading = await asyncio.to_thread(read_cap, data, context)
        copy = await self._settle(reading, data, originator, context)
        return replace(taken, ids=taken.ids + copy.ids, warnings=taken.warnings + copy.warnings)

    async def reread(self, hold: Hold, data: bytes) -> Reading:
        """As of its receipt."""
        context = self.context(hold.received)
        if looks_like_xml(data):
            return await asyncio.to_thread(read_cap, data, context)
        return await asyncio.to_thread(read_product, Product(data.decode(), 1), context)

    async def release(
        self, hold: Hold, data: bytes, poster: Originator, operator: Originator
    ) -> Taken:
        """Publishes it against the history of today. Raises Refusal if that is beyond the
        operator's own permissions."""
        reading, context = await self.reread(hold, data), self.context(hold.received)
        for notice in reading.notices:
            if faults := permission_faults(operator.with_any_sender(), notice.alert):
                raise Refusal(Ground.FORBIDDEN, "; ".join(faults))
        approved = operator.name != poster.name
        return await self._settle(released(reading, operator.name), data, poster, context, approved)

    async def foresee_release(
        self, hold: Hold, data: bytes, poster: Originator, operator: Originator
    ) -> list[Submission]:
        """What `release` would publish now. Raises Refusal if that is nothing."""
        reading = await self.reread(hold, data)
        if reading.outcome is Outcome.HELD:
            reading = replace(reading, outcome=Outcome.CONVERTED, reason=None)
        conversion, _ = await self._hub.read(
            convert_with_history, reading, self.context(hold.received), self._hub.plan
        )
        if not conversion.alerts:
            raise Refusal(Ground.CONFLICT, conversion.reason or "its alerts have gone out already")
        return submissions_of(conversion, data, poster, approved=operator.name != poster.name)

    def context(self, received: datetime | None) -> Context:
        return replace(self._settings, received=received or self._hub.clock())

    async def _take_product(
        self, product: Product, originator: Originator, context: Context
    ) -> Taken:
        if cap := cap_inside(product):
            return await self.take_cap(cap, originator)
        reading = await asyncio.to_thread(read_product, product, context)
        return await self._settle(reading, product.text.encode(), originator, context)

    async def _settle(
        self,
        reading: Reading,
        data: bytes,
        originator: Originator,
        context: Context,
        approved: bool = False,
    ) -> Taken:
        hub, actor = self._hub, originator.name
        reading = pass_live_code_test(reading, hub.config.live_code_tests, hub.clock())
        if reading.outcome is Outcome.HELD:
            reading = await self._hold(reading, data, actor, context)
        reason = f"{reading.kind}: {reading.reason}"
        match reading.outcome:
            case Outcome.CONVERTED:
                return await hub.finish(self._publish(reading, data, originator, context, approved))
            case Outcome.HELD:
                hub.announce(actor, Action.HELD, reason)
            case Outcome.IGNORED:
                await hub.record(actor, Action.IGNORED, reason)
            case Outcome.REJECTED:
                await hub.record_refusal(actor, reason, data)
        return Taken(reading.kind, reading.outcome, reading.reason, (), reading.warnings)

    async def _hold(self, reading: Reading, data: bytes, actor: str, context: Context) -> Reading:
        """An operator decides once, however many sources bring the product."""
        now = self._hub.clock()
        ends = [info.expires for each in reading.notices for info in each.alert.infos]
        mark = fingerprint(data.decode(errors="replace"))
        new = Hold(
            kind=Kind.PRODUCT,
            received=context.received,
            lapses=max([now + HOLD_LIFE, *filter(None, ends)]),
            actor=actor,
            reason=f"{reading.kind}: {reading.reason}",
            subject=subject_of(notice.alert for notice in reading.notices),
            fingerprint=mark,
        )

        def add_once(connection: Connection) -> Hold:
            earlier = holds.with_fingerprint(connection, mark, now)
            return earlier or holds.add(connection, new, data, Action.HELD)

        hold = await self._hub.write(add_once)
        if hold.decision is Action.RELEASED:
            return released(reading, hold.decided_by)
        if hold.decision is Action.DISCARDED:
            reason = f"a copy of hold {hold.id}, which {hold.decided_by} discarded"
            return Reading(reading.kind, Outcome.IGNORED, reason)
        return reading

    async def _publish(
        self,
        reading: Reading,
        data: bytes,
        originator: Originator,
        context: Context,
        approved: bool,
    ) -> Taken:
        async with self._hub.peers.turn(Turn.PRODUCTS):
            conversion, ids = await self._hub.read(
                convert_with_history, reading, context, self._hub.plan
            )
            results = await self._hub.publish_all(
                submissions_of(conversion, data, originator, approved=approved), urgent=True
            )
        if conversion.outcome is Outcome.IGNORED:
            reason = f"{reading.kind}: {conversion.reason}"
            await self._hub.record(originator.name, Action.IGNORED, reason, data=data)
            return Taken(reading.kind, Outcome.IGNORED, conversion.reason)
        if ids and not results:
            await self._hub.record(originator.name, Action.REPEATED, reading.kind, alert_id=ids[0])
        records = [result.record for result in results if isinstance(result, Receipt)]
        refusals = list(dict.fromkeys(str(each) for each in results if isinstance(each, Refusal)))
        ids += [record.id for record in records]
        if refusals and not ids:
            held = any(isinstance(each, Held) for each in results)
            outcome = Outcome.HELD if held else Outcome.REJECTED
            return Taken(reading.kind, outcome, "; ".join(refusals))
        warnings = (
            *conversion.warnings,
            *(warning for record in records for warning in record.warnings),
            *(f"one of its alerts was refused: {refusal}" for refusal in refusals),
        )
        return Taken(
            reading.kind, Outcome.CONVERTED, conversion.reason, (*ids,), (*dict.fromkeys(warnings),)
        )
