"""Holds a point whose id is now read as 101, if the ledger has already billed it as 101.0."""

import polars as pl

from sadzba.inputs.folder import Inputs
from sadzba.ledger.history import History
from schemas.findings import Held
from transforms.anomalies.earlier_months import MONTHS_BACK
from transforms.common.findings import concat_findings, make_findings
from transforms.common.month import Month


def hold_respelled_ids(month: Month, inputs: Inputs, history: History) -> pl.DataFrame:
    """Return a hold for each point that would otherwise be billed under another id than before."""
    findings = []
    for column, digits in inputs.contracts.respelled_ids.items():
        in_use = set(inputs.tables.contracts.valid[column])
        changed = {written: read for written, read in digits.items() if written not in in_use}
        if not changed:
            continue
        is_changed = pl.col(column).is_in(list(changed))
        billed = pl.concat(
            history.read(month - back, "invoices", is_changed, ["point_id", "customer_id"])
            for back in (0, *MONTHS_BACK)
        ).select("point_id", written=column, read=pl.col(column).replace(changed))
        # Under its old id too, so that the invoices which it has are kept.
        both = [billed, billed.with_columns(point_id="read")] if column == "point_id" else [billed]
        findings.append(
            make_findings(
                pl.concat(both).unique(),
                Held.BAD_CONTRACT_ROW,
                f"The {column} {{written}} is read as {{read}}, but the ledger has billed it as "
                '{written}. To keep that id, write it as ="{written}" in every table.',
            )
        )
    return concat_findings(findings)
