"""The plant with gyrodynes, modes, a tether or unbalanced wheels, in any combination.

It has stages of its own, so that a vehicle with none of them neither compiles nor runs this code.
"""
