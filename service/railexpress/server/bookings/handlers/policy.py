"""The call of Bookings by which an operator changes a ledger's policy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from railexpress.bookings.domain.policy import Acceptance, LedgerPolicy
from railexpress.bookings.operations.transaction import Transaction
from railexpress.common.checks import CAPACITY, DURATION, Checks
from railexpress.common.names import some_of
from railexpress.server.bookings.call import BookingCall, checked_name
from railexpress.wire import records
from railexpress.wire.bookings import policy_message
from railexpress_client import v1

_MOST_EXEMPT = 10_000


@dataclass(frozen=True)
class _PolicyChange:
    accept: Acceptance | None = None
    add_exempt: Sequence[str] = ()
    remove_exempt: Sequence[str] = ()
    max_hold_min: int | None = None
    max_held_kg: float | None = None
    replan_interval_min: int | None = None

    def check(self) -> None:
        checks = Checks()
        checks.optional_numbers(
            (), self, max_hold_min=DURATION, max_held_kg=CAPACITY, replan_interval_min=DURATION
        )
        if both := sorted(set(self.add_exempt).intersection(self.remove_exempt)):
            checks.add(("remove_exempt",), f"has customers that are also to be added: {some_of(both)}")
        checks.raise_any()
        for field in ("add_exempt", "remove_exempt"):
            for position, name in enumerate(getattr(self, field)):
                checked_name((field, position), name)

    def applied_to(self, policy: LedgerPolicy) -> LedgerPolicy:
        exempt, checks = (
            policy.exempt_customers.union(self.add_exempt).difference(self.remove_exempt),
            Checks(),
        )
        checks.at_most(("add_exempt",), len(exempt), _MOST_EXEMPT, "exempt customers")
        checks.raise_any()
        stated = {
            name: value for name, value in vars(self).items() if hasattr(policy, name) and value is not None
        }
        return replace(policy, exempt_customers=exempt, **stated)


def set_policy(call: BookingCall) -> bytes:
    change = records.read(_PolicyChange, call.request)
    change.check()
    has_replan = call.ledger.kept_replan.ended() is not None

    def warnings(before: LedgerPolicy) -> Iterator[str]:
        if unknown := sorted(set(change.remove_exempt) - before.exempt_customers):
            yield f"these customers were not exempt: {some_of(unknown)}"
        if change.accept == Acceptance.ADVISED and not call.caller.customer:
            yield "on a server without tokens every caller is an operator, and may book anything that fits"
        if change.replan_interval_min and not has_replan:
            yield "the server repeats the ledger's last replan, so it starts only once you have made one"

    def decide(txn: Transaction) -> v1.SetPolicyResponse:
        txn.policy = change.applied_to(txn.policy)
        return v1.SetPolicyResponse(policy=policy_message(txn.policy), warnings=warnings(txn.state.policy))

    return call.write(decide)
