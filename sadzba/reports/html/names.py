"""The parties' names. A report does without any that it can't read, and shows the id."""

from dataclasses import dataclass

from sadzba.common.errors import InputError
from sadzba.common.locations import Location
from sadzba.common.terminal import log
from sadzba.inputs.customers import read_parties
from sadzba.inputs.decisions import read_decisions


@dataclass(frozen=True)
class Names:
    customers: dict[str, str]
    operators: dict[str, str]
    """As the settings name them."""
    decided_for: dict[str, str]
    """The operator as each decision names it, by the decision's number."""

    def customer(self, customer_id: str) -> str:
        return self.customers.get(customer_id, customer_id)

    def operator(self, operator: str, decision: str) -> str:
        return self.operators.get(operator) or self.decided_for.get(decision) or operator


def names_in(data: Location) -> Names:
    customers, operators, decided_for = {}, {}, {}
    try:
        parties = read_parties(data)
        customers = parties.customer_names()
        operators = {key: name for key in parties.sellers if (name := parties.seller_name(key))}
    except InputError as error:
        log.warning(f"Warning: ids stand in for the parties' names. {error}")
    try:
        decided_for = {it.decision.number: it.decision.name for it in read_decisions(data)}
    except InputError as error:
        log.warning(f"Warning: ids stand in for the operators' names. {error}")
    return Names(customers, operators, decided_for)
