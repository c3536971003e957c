"""Which rows of the register stand for the same equipment, or the same building.

Duties, violations and clearances belong to those, and not to a row. Routing has `sites` and `buildings` find each row
that takes another's place, and `handover` pass on what was held against the former one. Where a match is doubtful the
duty is kept, and a regulator is asked to decide.
"""
