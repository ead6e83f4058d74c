"""Each unit's measure at power station busbars (MBC), which counts the network's losses: P.O. 14.4 Annexes II and III.

The sections ask `annex2_meters.Meters` for a measure, and it turns to the other modules as it needs them.
"""
