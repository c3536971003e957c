"""The worst case: the most that the register leaves possible at a place, with the doubts behind it.

The quotient takes typical values where the register has none, and alone predicts a violation. The worst case is never
under it, and alone can prove compliance. docs/results.md has the table of what each takes.

    antennas.allowances   what is taken for one antenna
    sources               the worst-case sources around one place, with any doubts settled
    distant_sites         the sites that are out of reach
    points, buildings     the results
"""
