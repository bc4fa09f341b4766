"""The second stage: one model of a tube, fitted to a candidate.

`level` lays the curve on its lands; `outline` finds its humps, their `rhythm` and their side, all without a scale;
`surface` fits the tube line, its form and the scatter about it; `gaps` finds each foot; `fit` puts these together; and
`checks` says what in the result could be a misreading.
"""
