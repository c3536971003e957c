"""What readings prove. They are the record, and all else is derived from them, so the order of entry cannot matter.

Two questions are asked of a protocol. What does it show? `judging` answers that for each point, against the register as
it was when the readings were taken (`past`), and `points` holds the results. What does it settle? `excesses` finds the
readings over the limit that still stand, `clearing` the buildings that are shown to be within it, and `surveys` each
site's last complete measurement. `consequences` stores a verdict and applies all three, and `building_verdicts` turns
them into violations and clearances.
"""
