"""The second stage: one model of a tube, fitted to a candidate curve.

Without a scale: `level` lays the curve on its lands and removes its `seams`, and `outline` finds its `humps`, their
`rhythm` and the evidence for their `side`. With a scale: `fit` finds the `lands`, fits the `surface` to their `support`
and to any line `beside` them, finds the `feet` of the `gaps`, sorts these into pitches, and adds up the error
`budget`. `checks` and `odd_gaps` say what in the result could be a misreading.

All of these work in the level frame: x runs along the tube, and height rises from the lands towards the gaps. Both are
in the candidate's units, which are pixels for a picture and millimetres for a point file.

| Term | Meaning |
|---|---|
| land | A stretch where the shell touches the tube. A lifted land stands a little off it, and joins two gaps |
| hump, valley | A rise of the curve, which may prove to be a gap, and the low stretch between two such rises |
| roof, flank, foot | The top of a gap, one of its sides, and the place where a side crosses the edge height |
| edge height | The height above the tube at which a gap begins: `Sizes.edge`, 5 µm by default |
| hole | A stretch of the curve that could not be read |
| noise, wander | The scatter of single heights, and the slow scatter of the lands about the tube line |
| `_STEPS`, `_PENS`, `_BLURS` | Multiples of `Level.step`, of the stroke's width, and of `Candidate.blur` |
| `_EDGES`, `_DEPTHS`, `_PITCHES` | Multiples of the edge height, of the usual hump's depth, and of the fin pitch |
| `_SDS` | Multiples of the standard deviation that the constant's comment names |
"""
