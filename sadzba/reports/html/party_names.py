"""Looks up the names of customers and operators. A report shows the id if it has no name."""

from dataclasses import dataclass

from sadzba.common.errors import InputError
from sadzba.common.locations import Location
from sadzba.common.terminal import log
from sadzba.inputs.customers import read_parties
from sadzba.inputs.decisions import read_decisions


@dataclass(frozen=True)
class PartyNames:
    """The names that a report shows for ids."""

    customers: dict[str, str]
    operators: dict[str, str]
    """The operators' names in the settings, by their id."""
    operators_by_decision: dict[str, str]
    """The operator's name in each price decision, by the decision's number."""

    def get_customer(self, customer_id: str) -> str:
        """Return a customer's name, or the id if there is none."""
        return self.customers.get(customer_id, customer_id)

    def get_operator(self, operator: str, decision: str) -> str:
        """Return an operator's name from the settings, else from the decision, else its id."""
        return self.operators.get(operator) or self.operators_by_decision.get(decision) or operator


def read_party_names(data: Location) -> PartyNames:
    """Read the names from the DATA folder. An unreadable input gives only a warning."""
    customers, operators, operators_by_decision = {}, {}, {}
    try:
        parties = read_parties(data)
        customers = parties.customer_names()
        operators = {key: name for key in parties.sellers if (name := parties.seller_name(key))}
    except InputError as error:
        log.warning(f"Warning: ids are shown instead of the parties' names. {error}")
    try:
        operators_by_decision = {
            file.decision.number: file.decision.name for file in read_decisions(data)
        }
    except InputError as error:
        log.warning(f"Warning: ids are shown instead of the operators' names. {error}")
    return PartyNames(customers, operators, operators_by_decision)
