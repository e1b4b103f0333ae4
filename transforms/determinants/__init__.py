"""Computes the determinants, the quantities that a span is priced from. Each rule has a file.

| rule | file |
|---|---|
| the energy that is billed | billed_energy.py |
| transformer losses, in kWh and kvarh | transformer_losses.py |
| which peak is compared with which limit | peaks.py |
| overruns of RK, MRK and the export MRK | overruns.py |
| the RK of a trial | trials.py |
| the RK of a traction group | traction.py |
| the RK that is billed | billed_rk.py |
| producers and storage | producers.py |
| tg φ | tg_phi.py |
| the band of cos φ, and its surcharge | cos_phi_bands.py |
| the prices of levies and VAT | levy_prices.py |

`transforms.charges.pricing` applies them in order.
"""
