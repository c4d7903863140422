"""The terms on which one shipment is booked."""

import math
from datetime import datetime

from railexpress.bookings.domain.booking import BookedTerms
from railexpress.bookings.domain.refusals import RefusalReason, Refused
from railexpress.common.clock import round_down, to_local
from railexpress.model.inputs.shipments import Shipment
from railexpress.model.pricing.price_list import Freight, PriceList
from railexpress.model.pricing.shipment_checks import check_shipment


def booked_terms(price_list: PriceList, shipment: Shipment, rate_of: BookedTerms | None) -> BookedTerms:
    """Raises Refused if it is not sold, or InvalidInputError with paths inside the shipment.

    Its times must carry an offset. With `rate_of`, it pays the rate that was agreed for those terms.
    """
    check_shipment(price_list, shipment)
    origin, destination = price_list.locations[shipment.origin], price_list.locations[shipment.destination]
    tariff = price_list.tariff(origin, destination, price_list.products[shipment.product])
    stated = (shipment.weight_kg, shipment.volume_m3, shipment.ready, shipment.charge, shipment.due)
    freight = Freight._make(map(_number, (*stated, shipment.deadline)))
    terms = price_list.terms(tariff, freight)
    if terms.not_offered:
        raise Refused(RefusalReason.NOT_OFFERED, "its product is not offered for its origin and destination")
    if terms.past_cutoff:
        local = to_local(terms.ready, price_list.clock.zone)
        raise Refused(RefusalReason.PAST_CUTOFF, f"it is ready at {local:%H:%M}, after its product's cut-off")
    # A booking keeps its amounts and not its tariff, so they are scaled to the new weight.
    amounts = rate_of or terms
    share = terms.chargeable_g / amounts.chargeable_g
    return BookedTerms(
        origin=shipment.origin,
        destination=shipment.destination,
        product=shipment.product,
        weight_kg=shipment.weight_kg,
        volume_m3=shipment.volume_m3,
        pieces=shipment.pieces,
        chargeable_g=terms.chargeable_g,
        load_g=terms.load_g,
        ready=int(terms.ready),
        due=int(terms.due),
        deadline=None if math.isnan(terms.deadline) else int(terms.deadline),
        charge=amounts.charge * share,
        max_penalty=amounts.max_penalty * share,
        critical_delay_min=terms.critical_delay_min,
        barred_modes=tuple(price_list.rules.products[shipment.product].barred_modes),
        unserved_cost=shipment.unserved_cost,
        must_carry=shipment.must_carry,
        pinned=shipment.pinned,
        own_charge=shipment.charge is not None,
        own_due=shipment.due is not None,
        own_deadline=None if shipment.deadline is None else int(round_down(freight.deadline)),
    )


def _number(value: float | datetime | None) -> float:
    return math.nan if value is None else value.timestamp() if isinstance(value, datetime) else value
