"""Files in, tidy tables out.

Every reader returns a DataFrame in metres, ohm-metres, g/cm³, °C and fractions. Its `attrs` hold
`notes` (each decision made), `warnings` (what the user must look at), `notices` (the same, with
codes), `files` (path to SHA-256) and `sources` (standard name to the header or mnemonic).

A column's `role` is the standard name that it is read under, such as "porosity" or "tvdss".
"""

import lazy_loader

# Lazy, so that reading a study file does not wait for pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
